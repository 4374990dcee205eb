//! NIfTI-1 and NIfTI-2, in one file or as a header beside an image, in either byte order.

use std::io::Read;
use std::path::Path;

use glam::{DAffine3, DMat3, DQuat, DVec3};

use super::{Image, assume_millimetres, load_data, skip};
use crate::geometry::ReadOptions;
use crate::geometry::error::{Fault, Parsed, Place};
use crate::geometry::formats::cursor::{Encoding, Scalar, whole};
use crate::geometry::formats::gzip;
use crate::geometry::surface::Solid;

/// The offset of each field that is read, and its type where the versions differ in that.
struct Layout {
    length: usize,
    magic: usize,
    datatype: usize,
    dim: (usize, Scalar),
    real: Scalar,
    pixdim: usize,
    vox_offset: (usize, Scalar),
    scl_slope: usize,
    xyzt_units: (usize, Scalar),
    /// `sform_code` follows.
    qform_code: (usize, Scalar),
    /// Then come `qoffset` and the three rows of the sform.
    quatern: usize,
}

const LAYOUTS: [Layout; 2] = [
    Layout {
        length: 348,
        magic: 344,
        datatype: 70,
        dim: (40, Scalar::Signed(2)),
        real: Scalar::F32,
        pixdim: 76,
        vox_offset: (108, Scalar::F32),
        scl_slope: 112,
        xyzt_units: (123, Scalar::Unsigned(1)),
        qform_code: (252, Scalar::Signed(2)),
        quatern: 256,
    },
    Layout {
        length: 540,
        magic: 4,
        datatype: 12,
        dim: (16, Scalar::Signed(8)),
        real: Scalar::F64,
        pixdim: 104,
        vox_offset: (168, Scalar::Signed(8)),
        scl_slope: 176,
        xyzt_units: (500, Scalar::Signed(4)),
        qform_code: (344, Scalar::Signed(4)),
        quatern: 352,
    },
];

pub struct Header<'a> {
    bytes: &'a [u8],
    layout: &'static Layout,
    order: Encoding,
}

impl<'a> Header<'a> {
    /// The header that the (unpacked) bytes start with, if they are NIfTI.
    pub fn find(bytes: &'a [u8]) -> Option<Self> {
        let layouts = LAYOUTS.iter().filter(|layout| bytes.len() >= layout.length);
        layouts
            .flat_map(|layout| {
                [Encoding::Little, Encoding::Big].map(|order| Self { bytes, layout, order })
            })
            .find(|header| {
                header.fields((0, Scalar::Signed(4))) == [header.layout.length as f64]
                    && matches!(
                        bytes[header.layout.magic..],
                        [b'n', b'+' | b'i', b'1' | b'2', 0, ..]
                    )
            })
    }

    fn fields<const N: usize>(&self, (offset, scalar): (usize, Scalar)) -> [f64; N] {
        let width = scalar.width();
        std::array::from_fn(|i| {
            scalar.decode(&self.bytes[offset + i * width..][..width], self.order)
        })
    }

    /// The solid of a label, and its unit. `file` is the whole file, packed or not.
    pub fn read(
        &self,
        path: &Path,
        file: &[u8],
        options: &ReadOptions,
        warnings: &mut Vec<String>,
    ) -> Parsed<(Solid, Option<f64>)> {
        let layout = self.layout;
        let size = self.size().map_err(|fault| fault.at(Place::Byte(layout.dim.0)))?;
        let image = Image { size, placement: self.placement(warnings) };
        let scalar = self.scalar().map_err(|fault| fault.at(Place::Byte(layout.datatype)))?;
        let [slope, intercept] = self.fields((layout.scl_slope, layout.real));
        let intercept = if intercept.is_finite() { intercept } else { 0.0 };
        let rescale = |stored| if slope.is_normal() { slope * stored + intercept } else { stored };

        let beside = self.data_beside(path)?;
        let [offset] = self.fields(layout.vox_offset).map(f64::trunc);
        let earliest = (layout.length + 4) as f64;
        let offset = whole(if beside.is_some() { offset } else { offset.max(earliest) })?;
        let mut data: Box<dyn Read> = match beside.as_deref().unwrap_or(file) {
            packed if gzip::is_packed(packed) => Box::new(gzip::unpacking(packed)),
            plain => Box::new(plain),
        };
        skip(&mut data, offset)?;
        let solid = image.read(data, (scalar, self.order), rescale, options.label)?;
        let unit = match self.fields::<1>(layout.xyzt_units)[0] as u8 & 7 {
            1 => Some(1.0),
            2 => Some(1e-3),
            3 => Some(1e-6),
            _ => assume_millimetres(options, warnings),
        };
        Ok((solid, unit))
    }

    /// The `.img` file of a header that is not followed by its data.
    fn data_beside(&self, path: &Path) -> Parsed<Option<Vec<u8>>> {
        if self.bytes[self.layout.magic + 1] == b'+' {
            return Ok(None);
        }
        let packed = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"));
        let header = if packed { path.with_extension("") } else { path.to_owned() };
        let names = ["img", "img.gz", "IMG"].map(|extension| header.with_extension(extension));
        load_data(names.iter().find(|name| name.exists()).unwrap_or(&names[0])).map(Some)
    }

    fn size(&self) -> Parsed<[usize; 3]> {
        let dim: [f64; 8] = self.fields(self.layout.dim);
        let sides = dim.get(1..=whole(dim[0])?).filter(|sides| sides.len() >= 3);
        let sides =
            sides.ok_or_else(|| format!("the image has {} dimensions; export it in 3D", dim[0]))?;
        let volumes: f64 = sides[3..].iter().map(|side| side.max(1.0)).product();
        if volumes > 1.0 {
            return Err(format!("the file holds {volumes} volumes; export the one you want").into());
        }
        Ok([whole(sides[0])?, whole(sides[1])?, whole(sides[2])?])
    }

    fn scalar(&self) -> Parsed<Scalar> {
        Ok(match self.fields::<1>((self.layout.datatype, Scalar::Signed(2)))[0] as i16 {
            2 => Scalar::Unsigned(1),
            4 => Scalar::Signed(2),
            8 => Scalar::Signed(4),
            16 => Scalar::F32,
            64 => Scalar::F64,
            256 => Scalar::Signed(1),
            512 => Scalar::Unsigned(2),
            768 => Scalar::Unsigned(4),
            1024 => Scalar::Signed(8),
            1280 => Scalar::Unsigned(8),
            other => {
                return Err(Fault::new(format!(
                    "data type {other} holds no labels; export integers"
                )));
            }
        })
    }

    /// By the sform if there is one, else by the qform, else by the voxel's size alone.
    fn placement(&self, warnings: &mut Vec<String>) -> DAffine3 {
        let layout = self.layout;
        let [qform, sform] = self.fields(layout.qform_code);
        let [handedness, dx, dy, dz] = self.fields((layout.pixdim, layout.real));
        let [b, c, d, x, y, z, rows @ ..] = self.fields::<18>((layout.quatern, layout.real));
        let voxel = DVec3::new(dx, dy, dz).abs();
        if sform > 0.0 {
            let column = |k: usize| DVec3::new(rows[k], rows[4 + k], rows[8 + k]);
            let sform = DAffine3::from_cols(column(0), column(1), column(2), column(3));
            let sides = DVec3::from_array([0, 1, 2].map(|k| column(k).length()));
            if !sides.abs_diff_eq(voxel, 0.01 * sides.max_element()) {
                warnings.push("the header gives two sizes of voxel; used the sform's".into());
            }
            return sform;
        }
        if qform <= 0.0 {
            return DAffine3::from_scale(voxel);
        }
        // At a half turn, single precision leaves a remainder that is only rounding.
        let remainder = 1.0 - b * b - c * c - d * d;
        let a = if remainder > 1e-7 { remainder.sqrt() } else { 0.0 };
        let turn = DMat3::from_quat(DQuat::from_xyzw(b, c, d, a).normalize());
        let scale = voxel * DVec3::new(1.0, 1.0, if handedness < 0.0 { -1.0 } else { 1.0 });
        DAffine3::from_mat3_translation(turn * DMat3::from_diagonal(scale), DVec3::new(x, y, z))
    }
}
