//! A model file is the magic, the version, the length of the header, the header in JSON, the tables,
//! and the XXH64 of all that. Numbers are little-endian. `web/reduced-model.js` reads it too.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use twox_hash::XxHash64;

use super::{Header, MOST_INCREMENTS, MOST_MODES, Rows, TERMS, Tables};

const MAGIC: &[u8; 8] = b"SINEWPGD";
/// Every version must keep the magic, its own place after it, and the checksum at the end.
const VERSION: u32 = 1;
const FOREIGN: &str = "it is not a reduced model";

impl Tables {
    /// The bytes of the file.
    pub fn encode(&self) -> Vec<u8> {
        let mut header = serde_json::to_vec(&self.header).unwrap_or_default();
        header.resize(header.len().next_multiple_of(4), b' ');
        let length = (header.len() as u32).to_le_bytes();
        let mut bytes = [&MAGIC[..], &VERSION.to_le_bytes(), &length, &header].concat();
        for table in [self.triangles.as_flattened(), self.near.as_flattened()] {
            bytes.extend(table.iter().flat_map(|index| index.to_le_bytes()));
        }
        for table in self.reals() {
            bytes.extend(table.iter().flat_map(|number| number.to_le_bytes()));
        }
        for rows in [&self.shapes, &self.linear, &self.nonlinear] {
            bytes.extend(rows.values.iter().flat_map(|value| value.to_le_bytes()));
        }
        bytes.extend(XxHash64::oneshot(0, &bytes).to_le_bytes());
        bytes
    }

    /// Reads a file, or says why it cannot be used.
    pub fn read(path: &Path) -> Result<Self, String> {
        let read = || {
            // Another kind of file may be huge, or endless.
            let (mut file, mut bytes) = (File::open(path)?, Vec::new());
            file.by_ref().take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
            if bytes == MAGIC {
                file.read_to_end(&mut bytes)?;
            }
            std::io::Result::Ok(bytes)
        };
        Self::decode(&read().map_err(|cause| cause.to_string())?)
    }

    /// Reads the bytes of a file, or says why they cannot be used. Every index in the result is in
    /// range, and every number is finite.
    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        let mut cursor = Cursor(bytes.strip_prefix(MAGIC).ok_or(FOREIGN)?);
        let whole = |(content, sum): (&[u8], &[u8; 8])| {
            XxHash64::oneshot(0, content) == u64::from_le_bytes(*sum)
        };
        if !bytes.split_last_chunk().is_some_and(whole) {
            return Err("it is damaged or cut short, since its checksum is wrong".into());
        }
        match cursor.word() {
            Some(version) if version > VERSION => {
                Err(format!("it is in format {version}, which needs a newer Sinew"))
            }
            version => (cursor.tables())
                .filter(|tables| version == Some(VERSION) && cursor.0.len() == 8 && tables.agree())
                .ok_or_else(|| "it is damaged, since its tables do not agree".into()),
        }
    }

    fn reals(&self) -> [&[f32]; 7] {
        [
            self.vertices.as_flattened(),
            self.compliances.as_flattened(),
            self.blends.as_flattened(),
            self.dents.as_flattened(),
            &self.shapes.scales,
            &self.linear.scales,
            &self.nonlinear.scales,
        ]
    }

    fn agree(&self) -> bool {
        let header = &self.header;
        let below = |indices: &[u32], end: usize| indices.iter().all(|&i| (i as usize) < end);
        (1..=MOST_INCREMENTS).contains(&header.increments)
            && (1..=MOST_MODES).contains(&header.modes)
            && (1..=header.triangles).contains(&header.loaded_triangles)
            && header.nodes <= header.vertices
            && header.load_radius > 0.0
            && header.max_force > 0.0
            && below(self.triangles.as_flattened(), header.vertices)
            && below(self.triangles[..header.loaded_triangles].as_flattened(), header.nodes)
            && below(self.near.as_flattened(), header.sites)
            && self.reals().iter().all(|table| table.iter().all(|number| number.is_finite()))
    }
}

struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    fn word(&mut self) -> Option<u32> {
        Some(self.numbers(1, u32::from_le_bytes)?[0])
    }

    fn numbers<T, const N: usize>(
        &mut self,
        count: usize,
        decode: impl Fn([u8; N]) -> T,
    ) -> Option<Vec<T>> {
        let bytes = self.0.split_off(..count.checked_mul(N)?)?;
        Some(bytes.as_chunks().0.iter().map(|&number| decode(number)).collect())
    }

    fn table<T: Copy, const WIDTH: usize>(
        &mut self,
        rows: usize,
        decode: fn([u8; 4]) -> T,
    ) -> Option<Vec<[T; WIDTH]>> {
        Some(self.numbers(rows.checked_mul(WIDTH)?, decode)?.as_chunks().0.to_vec())
    }

    fn tables(&mut self) -> Option<Tables> {
        let length = self.word()? as usize;
        let header: Header = serde_json::from_slice(self.0.split_off(..length)?).ok()?;
        let terms = header.sites.checked_mul(header.increments)?.checked_mul(TERMS)?;
        let mut tables = Tables {
            triangles: self.table(header.triangles, u32::from_le_bytes)?,
            near: self.table(header.nodes, u32::from_le_bytes)?,
            vertices: self.table(header.vertices, f32::from_le_bytes)?,
            compliances: self.table(header.nodes, f32::from_le_bytes)?,
            blends: self.table(header.nodes, f32::from_le_bytes)?,
            dents: self.table(terms, f32::from_le_bytes)?,
            ..Tables::default()
        };
        let mut all: [&mut Rows; 3] =
            [&mut tables.shapes, &mut tables.linear, &mut tables.nonlinear];
        for (rows, count) in all.iter_mut().zip([3 * header.vertices, 3 * header.nodes, terms]) {
            rows.scales = self.numbers(count, f32::from_le_bytes)?;
        }
        for rows in all {
            let count = rows.scales.len().checked_mul(header.modes)?;
            rows.values = self.numbers(count, i16::from_le_bytes)?;
        }
        Some(Tables { header, ..tables })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn triangle() -> Tables {
        let rows = |count| {
            let mut rows = Rows::default();
            (0..count).for_each(|_| rows.push(&[0.5]));
            rows
        };
        let mut header = Header { load_radius: 1.0, max_force: 1.0, ..Header::default() };
        (header.vertices, header.nodes, header.triangles, header.loaded_triangles) = (3, 3, 1, 1);
        (header.sites, header.increments, header.modes) = (1, 1, 1);
        Tables {
            header,
            vertices: vec![[1.0; 3]; 3],
            triangles: vec![[0, 1, 2]],
            compliances: vec![[2.0; 9]; 3],
            near: vec![[0; _]; 3],
            blends: vec![[3.0; _]; 3],
            dents: vec![[4.0; 3]; TERMS],
            shapes: rows(9),
            linear: rows(9),
            nonlinear: rows(TERMS),
        }
    }

    #[test]
    fn a_right_checksum_does_not_excuse_wrong_tables() {
        assert_eq!(Tables::decode(&triangle().encode()), Ok(triangle()));
        let faults: [fn(&mut Tables); 7] = [
            |tables| tables.triangles[0][1] = 3,
            |tables| tables.near[2][5] = 1,
            |tables| tables.dents[7][0] = f32::NAN,
            |tables| tables.header.loaded_triangles = 0,
            |tables| tables.header.max_force = 0.0,
            |tables| tables.header.vertices = usize::MAX,
            |tables| tables.header.sites = usize::MAX / 2,
        ];
        for fault in faults {
            let mut tables = triangle();
            fault(&mut tables);
            assert!(Tables::decode(&tables.encode()).unwrap_err().contains("do not agree"));
        }
    }

    #[test]
    fn a_later_format_is_named() {
        let mut bytes = triangle().encode();
        bytes.truncate(bytes.len() - 8);
        bytes[MAGIC.len()] += 1;
        bytes.extend(XxHash64::oneshot(0, &bytes).to_le_bytes());
        assert!(Tables::decode(&bytes).unwrap_err().contains("format 2"));
    }
}
