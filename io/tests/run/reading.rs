//! Folders read back by Sinew itself, and the reports and exports made of them.

use std::fs;
use std::path::Path;

use glam::DVec3;
use sinew_io::export::{self, Selection};
use sinew_io::run::{
    BodyParticles, Column, Destination, Error, Existing, Folder, Frame, Layout, Reader, Region,
    Writer,
};

use crate::reader::names;

/// A run that is still going: a cube of particles that drifts, with a part for every `part` frames.
fn going(path: &Path, side: usize, frames: usize, part: usize) -> (Folder, Writer) {
    let place = |k| DVec3::from([k % side, k / side % side, k / side / side].map(|c| c as f64));
    let rest: Vec<_> = (0..side.pow(3)).map(place).collect();
    let ones = vec![1.0; rest.len()];
    let folder = Folder::open(path, Existing::Refuse).unwrap();
    let regions = [("anchor", vec![0, 1]), ("load", vec![2])];
    folder.write_rest(&[], &regions.map(|(kind, ids)| Region::new(kind, "end", ids))).unwrap();
    folder.write_particles(&[BodyParticles::new("cube", &rest, &ones, &ones)]).unwrap();
    let mut fields = ["flow_x", "flow_y", "flow_z"].map(|name| Column::new(name, "m/s")).to_vec();
    fields.push(Column::new("=\"late\", <b>", "s").nullable());
    let layout = Layout::new(fields, vec![Column::new("tip", "m")]);
    let mut writer = Writer::start(&folder, &layout).unwrap();
    for k in 0..frames {
        let ids: Vec<_> = (0..rest.len()).map(|id| (id + k) as f32).collect();
        let late = vec![if k == 0 { f32::NAN } else { 1.0 }; rest.len()];
        let moved = rest.iter().map(|at| at + k as f64).collect();
        let fields = vec![ids.clone(), ids.clone(), ids, late];
        writer.frame(Frame::new(10 * k as u64, 0.5 * k as f64, moved, fields)).unwrap();
        writer.probes(0.5 * k as f64, &[k as f64]).unwrap();
        if (k + 1) % part == 0 {
            writer.mark().unwrap();
        }
    }
    writer.mark().unwrap();
    (folder, writer)
}

#[test]
fn an_unfinished_run_gives_the_frames_and_samples_that_it_has() {
    let folder = tempfile::tempdir().unwrap();
    // Frames straddle row groups, and parts differ in length.
    let _going = going(folder.path(), 30, 9, 4);
    let run = Reader::open(folder.path()).unwrap();
    assert!(run.summary().is_none());
    assert_eq!(run.times(), (0..9).map(|k| 0.5 * f64::from(k)).collect::<Vec<_>>());
    assert_eq!(run.probes().unwrap().columns[0].1, (0..9).map(f64::from).collect::<Vec<_>>());
    assert_eq!(run.field("flow").unwrap().columns.len(), 3);
    let sizes: Vec<_> = run.regions().unwrap().iter().map(|region| region.ids.len()).collect();
    assert_eq!(sizes, [2, 1]);
    for k in [8, 2, 0, 4, 7] {
        let frame = run.frame(k, &[run.field("flow_y").unwrap()]).unwrap();
        assert_eq!(frame.step(), 10 * k as u64);
        assert_eq!(frame.positions()[26_999], DVec3::splat(29.0 + k as f64));
        assert_eq!(frame.fields(), [(0..27_000).map(|id| (id + k) as f32).collect::<Vec<_>>()]);
    }
    assert!(matches!(run.frame(9, &[]), Err(Error::NoFrame { frames: 9, .. })));
}

#[test]
fn odd_names_stay_text_and_null_stays_empty() {
    let home = tempfile::tempdir().unwrap();
    let _going = going(&home.path().join("run"), 2, 2, 2);
    let run = Reader::open(home.path().join("run")).unwrap();
    let to = |name| Destination::new(home.path().join(name), false).unwrap();
    let read = |name| fs::read_to_string(home.path().join(name)).unwrap();
    let all = Selection::all(&run).unwrap();
    export::csv(&all, &to("a.csv")).unwrap();
    let start = "step,time,id,x,y,z,flow_x,flow_y,flow_z,\"'=\"\"late\"\", <b>\"\n\
        0,0.0,0,0.0,0.0,0.0,0.0,0.0,0.0,\n";
    assert!(read("a.csv").starts_with(start));
    export::vtk(&all, false, &to("vtk")).unwrap();
    assert!(read("vtk/particles_000001.vtu").contains("Name=\"=&#34;late&#34;, &#60;b&#62;\""));
}

#[test]
fn an_export_that_fails_midway_leaves_what_was_there() {
    let home = tempfile::tempdir().unwrap();
    let _going = going(&home.path().join("run"), 2, 3, 2);
    let run = Reader::open(home.path().join("run")).unwrap();
    let all = Selection::all(&run).unwrap();
    let to = |name| Destination::new(home.path().join(name), true).unwrap();
    export::vtk(&all, false, &to("old")).unwrap();
    fs::write(home.path().join("old.csv"), "mine").unwrap();

    fs::write(home.path().join("run/trajectory/part-00000001.parquet"), "cut short").unwrap();
    for outcome in [
        export::csv(&all, &to("old.csv")),
        export::arrow(&all, &to("new.arrow")),
        export::vtk(&all, true, &to("old")),
        export::vtk(&all, false, &to("new")),
    ] {
        assert!(matches!(outcome, Err(Error::Unusable { .. })), "{outcome:?}");
    }
    assert_eq!(names(home.path()), ["old", "old.csv", "run"]);
    assert_eq!(names(&home.path().join("old")).len(), 4);
    assert_eq!(fs::read(home.path().join("old.csv")).unwrap(), b"mine");
}

#[test]
fn the_report_of_a_large_run_is_thinned_to_20_mb() {
    let home = tempfile::tempdir().unwrap();
    let (folder, _writer) = going(home.path(), 34, 70, 70);
    folder.write_report().unwrap();
    let page = fs::read_to_string(home.path().join("report.html")).unwrap();
    assert!((12_000_000..20_200_000).contains(&page.len()), "{}", page.len());
    let (_, description) = page.split_once("id=\"data-run\">").unwrap();
    let (description, _) = description.split_once("</script>").unwrap();
    let description: serde_json::Value = serde_json::from_str(description).unwrap();
    let times = description["times"].as_array().unwrap();
    assert_eq!((times.len(), &times[0], &times[35]), (36, &0.0.into(), &34.5.into()));
    assert_eq!(description["whole"]["particles"], 34 * 34 * 34);
}

#[test]
fn particles_without_volumes_are_drawn_at_their_spacing() {
    let home = tempfile::tempdir().unwrap();
    let rest: Vec<_> = (0..20).map(|k| DVec3::X * 0.01 * f64::from(k)).collect();
    let folder = Folder::open(home.path(), Existing::Refuse).unwrap();
    folder.write_particles(&[BodyParticles::new("chain", &rest, &[0.0; 20], &[0.0; 20])]).unwrap();
    folder.write_report().unwrap();
    let volume = Reader::open(home.path()).unwrap().surface(0).unwrap().volume();
    assert!((volume / 20e-6 - 1.0).abs() < 0.03, "{volume}");
}
