//! Turns steps of a plan into a flat list of calls, so that no scheduler has to know about rules.

use super::plan::Node;
use super::stage::{When, Work};
use super::{Barrier, Plan};
use crate::particles::BodyId;
use crate::scheduler::Call;

/// The stretch of time that a call covers.
#[derive(Clone, Copy)]
struct Span {
    step: u64,
    start: f64,
    length: f64,
    /// Whether the enclosing `repeat_until` has had its first round.
    guarded: bool,
}

pub(crate) struct Unroller<'a> {
    plan: &'a Plan,
    /// The passes since the last [`Barrier::All`].
    pending: Vec<usize>,
    /// How many of those came before the last barrier of either kind.
    ordered: usize,
    pub calls: Vec<Call>,
}

impl<'a> Unroller<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self { plan, pending: Vec::new(), ordered: 0, calls: Vec::new() }
    }

    /// Adds the calls of one step.
    pub fn step(&mut self, step: u64, start: f64, length: f64) {
        self.due(&self.plan.nodes, Span { step, start, length, guarded: false });
    }

    /// Adds the calls of one stage, whether or not it is due, and says if there is such a stage.
    pub fn stage(&mut self, name: &str, step: u64, start: f64, length: f64) -> bool {
        fn find<'n>(nodes: &'n [Node], name: &str) -> Option<&'n Node> {
            nodes.iter().find_map(|n| if n.name == name { Some(n) } else { find(&n.inner, name) })
        }
        let node = find(&self.plan.nodes, name);
        node.map(|node| self.run(node, Span { step, start, length, guarded: false })).is_some()
    }

    /// Adds the calls that build neighbour lists, from the positions that the searches last found.
    pub fn lists(&mut self, step: u64, start: f64, length: f64) {
        for (index, pass) in self.plan.passes.iter().enumerate() {
            if matches!(pass.work, Work::Lists(_)) {
                self.call(index, Span { step, start, length, guarded: false });
            }
        }
    }

    /// Adds the lists of each search once. The pass before them, which finds positions, comes too
    /// if it is for the `new` body or has yet to run; other bodies stay where they were last found.
    pub fn searches(&mut self, new: BodyId, step: u64, start: f64, length: f64) {
        let (passes, span) = (&self.plan.passes, Span { step, start, length, guarded: false });
        let lists = |index: &usize| matches!(passes[*index].work, Work::Lists(_));
        for index in (0..passes.len()).filter(lists) {
            if !(0..index).filter(lists).any(|other| passes[other].bodies == passes[index].bodies) {
                if step == 0 || passes[index].bodies.contains(&new) {
                    self.call(index - 1, span);
                }
                self.call(index, span);
            }
        }
    }

    fn due(&mut self, nodes: &[Node], span: Span) {
        for node in nodes {
            if node.gate.as_ref().is_some_and(|gate| gate.at(span.start, span.length) == 0.0) {
                continue;
            }
            match node.rule.when {
                When::Every(steps) if (span.step + 1).is_multiple_of(steps) => {
                    let length = span.length * steps as f64;
                    self.run(
                        node,
                        Span { start: span.start - (length - span.length), length, ..span },
                    );
                }
                When::Once if span.step == 0 => self.run(node, span),
                _ => {}
            }
        }
    }

    fn run(&mut self, node: &Node, whole: Span) {
        let (rule, first) = (&node.rule, self.calls.len());
        for round in 0..rule.times {
            let mut span = whole;
            if rule.split {
                span.length /= f64::from(rule.times);
                span.start += f64::from(round) * span.length;
            }
            span.guarded |= rule.until.is_some() && round > 0;
            node.passes.clone().for_each(|pass| self.call(pass, span));
            self.due(&node.inner, span);
        }
        if let Some(last) = self.calls[first..].last_mut() {
            last.sampled |= rule.sampled;
        }
    }

    fn call(&mut self, index: usize, span: Span) {
        let pass = &self.plan.passes[index];
        let signals = pass.recording.signals.iter();
        let call = Call {
            pass: index,
            step: span.step,
            time: span.start,
            time_step: span.length,
            barrier: self.barrier(index),
            unless: pass.guard.filter(|_| span.guarded).map(|guard| guard.0),
            sampled: false,
            signals: signals.map(|signal| signal.at(span.start, span.length) as f32).collect(),
        };
        self.calls.push(call);
    }

    /// The barrier that a pass needs after those so far, which it then joins.
    pub fn barrier(&mut self, pass: usize) -> Barrier {
        let needs = |&earlier: &usize| self.plan.hazards[earlier * self.plan.passes.len() + pass];
        let barrier = if self.pending.iter().any(|earlier| needs(earlier) == Barrier::All) {
            self.pending.clear();
            Barrier::All
        } else {
            self.pending[self.ordered..].iter().map(needs).max().unwrap_or(Barrier::None)
        };
        if barrier != Barrier::None {
            self.pending.retain(|&earlier| earlier != pass);
            self.ordered = self.pending.len();
        }
        self.pending.push(pass);
        barrier
    }
}
