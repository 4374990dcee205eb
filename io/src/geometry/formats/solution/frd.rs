//! CalculiX's results as text: blocks of records with fixed columns.

use std::collections::HashMap;

use glam::DVec3;

use super::SolutionState;
use crate::geometry::error::{Fault, Parsed, Place};

/// The columns of one value.
const WIDTH: usize = 12;

/// A file whose blocks have been found, and are read on demand.
#[derive(Debug)]
pub(super) struct Results {
    bytes: Vec<u8>,
    /// Offsets of blocks, as are those below.
    nodes: usize,
    /// At least one.
    states: Vec<State>,
}

#[derive(Debug)]
struct State {
    /// Only in a dynamic step: the time of a static one is the share of its load.
    time: Option<f64>,
    displacement: usize,
    stress: Option<usize>,
}

impl Results {
    pub(super) fn new(bytes: Vec<u8>) -> Parsed<Self> {
        let (mut nodes, mut states, mut header) = (None, Vec::<State>::new(), &b""[..]);
        let mut latest = &b""[..];
        for (offset, line) in lines(&bytes, 0) {
            let at = |problem: &str| Fault::new(problem).at(Place::Byte(offset));
            match column(line, 0..6) {
                "2C" if matches!(column(line, 73..75), "2" | "3") => {
                    return Err(at("it is binary; ask for *NODE FILE, not *NODE OUTPUT"));
                }
                "2C" => nodes = Some(offset),
                "100C" => header = line,
                "-4  D" if column(line, 5..13) == "DISP" => {
                    let time = match (column(header, 56..58), number(column(header, 12..24))) {
                        ("0" | "3", _) => None,
                        ("1", Some(time)) => Some(time),
                        _ => return Err(at("it holds modes, not a static or a dynamic step")),
                    };
                    states.push(State { time, displacement: offset, stress: None });
                    latest = header;
                }
                "-4  S" if column(line, 5..13) == "STRESS" => {
                    let is_of_latest = column(header, 58..63) == column(latest, 58..63);
                    if let Some(state) = states.last_mut().filter(|_| is_of_latest) {
                        state.stress = Some(offset);
                    }
                }
                _ => {}
            }
        }
        let nodes = nodes.ok_or_else(|| Fault::damaged("it has no block of nodes"))?;
        if states.is_empty() {
            return Err(Fault::new(
                "it has no displacements; check that ccx converged, and ask for U under *NODE FILE",
            ));
        }
        // ccx writes this last, and not when it gives up with only part of the load applied.
        if !bytes.trim_ascii_end().ends_with(b"9999") {
            return Err(Fault::new("ccx has not finished it; wait, or see why it stopped"));
        }
        let is_dynamic = states.iter().all(|state| state.time.is_some())
            && states.is_sorted_by(|a, b| a.time <= b.time);
        if !is_dynamic {
            states.drain(..states.len() - 1);
            states[0].time = None;
        }
        Ok(Self { bytes, nodes, states })
    }

    pub(super) fn times(&self) -> Vec<f64> {
        self.states.iter().filter_map(|state| state.time).collect()
    }

    pub(super) fn state(&self, index: usize) -> Parsed<SolutionState> {
        let state = &self.states[index.min(self.states.len() - 1)];
        let places: HashMap<_, _> = self.block(self.nodes)?.into_iter().collect();
        let placed = |offset: usize| -> Parsed<(Vec<DVec3>, Vec<DVec3>)> {
            let place = |(node, values)| match places.get(&node) {
                Some(&place) => Ok((place, values)),
                None => Err(Fault::damaged(format!("node {node} has a result and no place"))),
            };
            self.block(offset)?.into_iter().map(place).collect()
        };
        let (nodes, displacement) = placed(state.displacement)?;
        let stress = state.stress.map(placed).transpose()?.filter(|(places, _)| !places.is_empty());
        let pressure = stress.map(|(places, normal)| {
            (places, normal.iter().map(|normal| -normal.element_sum() / 3.0).collect())
        });
        Ok(SolutionState { nodes, displacement, pressure })
    }

    /// Each node's number and first three values.
    fn block(&self, start: usize) -> Parsed<Vec<(u64, DVec3)>> {
        let mut records = Vec::new();
        for (offset, line) in lines(&self.bytes, start) {
            match column(line, 0..3) {
                "-1" => {
                    // The node's number has five columns or ten.
                    let first = if line.len() % WIDTH == 8 { 8 } else { 13 };
                    let value =
                        |k| number(column(line, first + k * WIDTH..first + (k + 1) * WIDTH));
                    let record = || {
                        let values = DVec3::new(value(0)?, value(1)?, value(2)?);
                        Some((column(line, 3..first).parse().ok()?, values))
                    };
                    let fault = || Fault::damaged("this is no node with three values");
                    records.push(record().ok_or_else(|| fault().at(Place::Byte(offset)))?);
                }
                "-3" => return Ok(records),
                _ => {}
            }
        }
        Err(Fault::damaged("a block has no end"))
    }
}

fn lines(bytes: &[u8], mut offset: usize) -> impl Iterator<Item = (usize, &[u8])> {
    bytes[offset..].split_inclusive(|&byte| byte == b'\n').map(move |line| {
        offset += line.len();
        (offset - line.len(), line.trim_ascii_end())
    })
}

fn column(line: &[u8], range: std::ops::Range<usize>) -> &str {
    let bytes = line.get(range.start..range.end.min(line.len())).unwrap_or_default();
    std::str::from_utf8(bytes).unwrap_or_default().trim()
}

fn number(text: &str) -> Option<f64> {
    text.parse().ok()
}
