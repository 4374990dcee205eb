//! VTK's XML formats: an unstructured grid for each frame, and a collection that gives their times.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use glam::DVec3;

use super::Selection;
use crate::encode::{self, bytes};
use crate::run::{BODY_INDEX, Destination, Error, Logged};
use crate::skin::Skin;

const PARTICLES: &str = "particles";
const SURFACE: &str = "surface";
const HEADER: &str = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<VTKFile version=\"1.0\" \
    byte_order=\"LittleEndian\" header_type=\"UInt64\"";

/// Writes a folder with `particles.pvd` and a `.vtu` file for each frame. With `surface`, it also
/// has `surface.pvd`, a series of the bodies' surfaces with the same fields.
pub fn vtk(selection: &Selection, surface: bool, to: &Destination) -> Result<(), Error> {
    let (run, rest) = (selection.run, selection.run.particles());
    let cuts = (0..rest.bodies.len()).filter(|_| surface).map(|body| run.cuts(body));
    let cuts = cuts.collect::<Result<Vec<_>, _>>()?;
    let made = |time: f64| cuts.iter().map(|cuts| cuts.before(time).len()).sum::<usize>();
    let open = |time: f64| Ok::<_, Error>((made(time), Skin::at(run, time)?));
    let mut skin = surface.then(|| open(run.times()[selection.frames[0]])).transpose()?;

    to.write_folder(is_ours, |folder| {
        for (number, frame) in selection.frames.iter().zip(selection.read()) {
            let (frame, labels) = (frame?, labels(selection, *number)?);
            let singles: Vec<_> = (0..frame.positions().len() as u32).map(|id| [id]).collect();
            file(folder, &frame_name(PARTICLES, *number), |out| {
                grid(out, frame.positions(), &singles, |out| {
                    fields(out, &selection.fields, frame.fields())?;
                    labels.iter().try_for_each(|(name, kind, data)| {
                        array(out, kind, &format!("Name=\"{name}\""), data)
                    })
                })
            })?;
            let Some(skin) = &mut skin else { continue };
            if skin.0 != made(frame.time()) {
                *skin = open(frame.time())?;
            }
            let skin = &skin.1;
            let frame = if run.replaces_particles() {
                run.frame(*number, &selection.fields)?
            } else {
                frame
            };
            file(folder, &frame_name(SURFACE, *number), |out| {
                grid(out, &selection.vertices(skin, &frame), &skin.rest().triangles, |out| {
                    fields(out, &selection.fields, &super::on_surface(skin, &frame))
                })
            })?;
        }
        for series in [PARTICLES].into_iter().chain(surface.then_some(SURFACE)) {
            file(folder, &format!("{series}.pvd"), |out| collection(out, series, selection))?;
        }
        Ok(())
    })
}

/// An array's name, type and bytes.
type Label = (&'static str, &'static str, Vec<u8>);

/// The id, body and volume of each particle in a frame, unless a chosen field has that name.
fn labels(selection: &Selection, number: usize) -> Result<Vec<Label>, Error> {
    let (run, rest) = (selection.run, selection.run.particles());
    let (bodies, volumes): (Vec<u32>, Vec<f64>) = if run.replaces_particles() {
        let fields = [BODY_INDEX, "volume"].into_iter().filter_map(|name| run.field(name).ok());
        let frame = run.stored_frame(number, &fields.collect::<Vec<_>>())?;
        let volume = |id: usize| frame.fields().get(1).map_or(0.0, |volumes| volumes[id].into());
        frame.fields()[0].iter().enumerate().map(|(id, &body)| (body as u32, volume(id))).unzip()
    } else {
        let bodies = (0..).zip(&rest.bodies).flat_map(|(k, body)| body.1.clone().map(move |_| k));
        (bodies.collect(), rest.volumes.clone())
    };
    let mut labels = vec![
        ("id", "UInt32", bytes(0..bodies.len() as u32, u32::to_le_bytes)),
        ("body", "UInt32", bytes(bodies.into_iter(), u32::to_le_bytes)),
        ("volume", "Float64", bytes(volumes.into_iter(), f64::to_le_bytes)),
    ];
    labels.retain(|(name, ..)| selection.fields.iter().all(|field| field.name != *name));
    Ok(labels)
}

fn frame_name(series: &str, number: usize) -> String {
    format!("{series}_{number:06}.vtu")
}

fn is_ours(name: &str) -> bool {
    let numbered = |end: &str| end.strip_prefix('_')?.strip_suffix(".vtu")?.parse::<u64>().ok();
    let end = name.strip_prefix(PARTICLES).or(name.strip_prefix(SURFACE));
    end.is_some_and(|end| end == ".pvd" || numbered(end).is_some())
}

fn file(
    folder: &Path,
    name: &str,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, File::create(folder.join(name))?);
    fill(&mut out)?;
    out.flush()
}

fn collection(out: &mut dyn Write, series: &str, selection: &Selection) -> io::Result<()> {
    writeln!(out, "{HEADER} type=\"Collection\">\n<Collection>")?;
    for &number in &selection.frames {
        let (time, name) = (selection.run.times()[number], frame_name(series, number));
        writeln!(out, "<DataSet timestep=\"{time:?}\" part=\"0\" file=\"{name}\"/>")?;
    }
    writeln!(out, "</Collection>\n</VTKFile>")
}

/// A grid of single points or of triangles.
fn grid<const N: usize>(
    out: &mut dyn Write,
    points: &[DVec3],
    cells: &[[u32; N]],
    point_data: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let (vertex, triangle, count) = (1, 5, cells.len());
    writeln!(out, "{HEADER} type=\"UnstructuredGrid\">\n<UnstructuredGrid>")?;
    writeln!(out, "<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{count}\">", points.len())?;
    writeln!(out, "<Points>")?;
    let coordinates = bytes(points.iter().flat_map(DVec3::to_array), f64::to_le_bytes);
    array(out, "Float64", "NumberOfComponents=\"3\"", &coordinates)?;
    writeln!(out, "</Points>\n<Cells>")?;
    let corners = bytes(cells.as_flattened().iter().copied(), u32::to_le_bytes);
    array(out, "Int32", "Name=\"connectivity\"", &corners)?;
    let ends = bytes((1..=count).map(|cell| (cell * N) as u32), u32::to_le_bytes);
    array(out, "Int32", "Name=\"offsets\"", &ends)?;
    array(out, "UInt8", "Name=\"types\"", &vec![if N == 1 { vertex } else { triangle }; count])?;
    writeln!(out, "</Cells>\n<PointData>")?;
    point_data(out)?;
    writeln!(out, "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
}

fn fields(out: &mut dyn Write, fields: &[Logged], mut columns: &[Vec<f32>]) -> io::Result<()> {
    // VTK takes six components for a symmetric tensor, in this order, and nine row by row.
    let rank = |name: &str| ["xx", "yy", "zz", "xy", "yz", "xz"].iter().position(|&c| c == name);
    for field in fields {
        let own;
        (own, columns) = columns.split_at(field.columns.len());
        let mut parts: Vec<_> = field.components().zip(own).collect();
        match parts.len() {
            6 => parts.sort_by_key(|(name, _)| rank(name)),
            9 => parts.sort_by_key(|&(name, _)| name),
            _ => {}
        }
        let mut attributes = format!("Name=\"{}\"", escape(&field.name));
        if parts.len() > 1 {
            attributes += &format!(" NumberOfComponents=\"{}\"", parts.len());
            for (k, (name, _)) in parts.iter().enumerate() {
                attributes += &format!(" ComponentName{k}=\"{}\"", name.to_uppercase());
            }
        }
        let rows = (0..own[0].len()).flat_map(|row| parts.iter().map(move |part| part.1[row]));
        array(out, "Float32", &attributes, &bytes(rows, f32::to_le_bytes))?;
    }
    Ok(())
}

fn array(out: &mut dyn Write, kind: &str, attributes: &str, data: &[u8]) -> io::Result<()> {
    write!(out, "<DataArray type=\"{kind}\" {attributes} format=\"binary\">")?;
    encode::base64(out, |out| {
        out.write_all(&(data.len() as u64).to_le_bytes())?;
        out.write_all(data)
    })?;
    writeln!(out, "</DataArray>")
}

/// Text for an attribute. XML has no way to write most control characters.
fn escape(text: &str) -> String {
    let escape = |c: char| match c {
        '&' | '<' | '>' | '"' => format!("&#{};", u32::from(c)),
        _ if c.is_control() => " ".into(),
        _ => c.into(),
    };
    text.chars().map(escape).collect()
}
