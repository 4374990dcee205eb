//! A plan as text, DOT or Mermaid.

use super::plan::Node;
use super::stage::When;
use super::{Barrier, Loop, Pass, Plan};
use crate::field::FieldInfo;
use crate::kernel::Neighbourhood;

impl Plan {
    /// Each pass with what it reads and writes, and the barriers between them.
    pub fn to_text(&self) -> String {
        let mut lines = Vec::new();
        self.list(&self.nodes, &self.barriers(), "", &mut lines);
        lines.push("\nbarrier all: every particle waits for all others".into());
        lines.push(
            "barrier particle: each waits only for itself, so the CPU fuses the passes\n".into(),
        );
        lines.join("\n")
    }

    /// The passes as a Graphviz graph, with the barrier on each edge.
    pub fn to_dot(&self) -> String {
        let quote = |line: &String| line.replace('\\', "\\\\").replace('"', "\\\"") + "\\l";
        let mut text = String::from("digraph plan {\n    node [shape=box];\n");
        for (at, (lines, barrier)) in self.boxes().enumerate() {
            text += &format!(
                "    p{at} [label=\"{}\"];\n",
                lines.iter().map(quote).collect::<String>()
            );
            if at > 0 {
                text += &format!("    p{} -> p{at} [label=\"{barrier}\"];\n", at - 1);
            }
        }
        text + "}\n"
    }

    /// The passes as a Mermaid flowchart, with the barrier on each edge.
    pub fn to_mermaid(&self) -> String {
        let entity = |c: char| match c {
            ' ' | ',' | ':' | '_' | '-' | '(' | ')' => c.into(),
            _ if c.is_alphanumeric() => c.into(),
            _ => format!("#{};", u32::from(c)),
        };
        let quote = |line: &String| line.chars().map(entity).collect::<String>();
        let mut text = String::from("flowchart TD\n");
        for (at, (lines, barrier)) in self.boxes().enumerate() {
            text += &format!(
                "    p{at}[\"{}\"]\n",
                lines.iter().map(quote).collect::<Vec<_>>().join("<br>")
            );
            if at > 0 {
                text += &format!("    p{} -->|{barrier}| p{at}\n", at - 1);
            }
        }
        text
    }

    fn boxes(&self) -> impl Iterator<Item = (Vec<String>, &'static str)> {
        self.passes.iter().zip(self.barriers()).map(|(pass, barrier)| {
            let mut lines = describe(pass);
            lines[0] =
                format!("{}: {}", self.stages[pass.stage].replace(char::is_control, " "), lines[0]);
            (lines, label(barrier))
        })
    }

    fn list(&self, nodes: &[Node], barriers: &[Barrier], indent: &str, lines: &mut Vec<String>) {
        for node in nodes {
            lines.push(format!("{indent}{}{}", node.name.escape_debug(), rule(node)));
            for at in node.passes.clone() {
                let about = describe(&self.passes[at]);
                lines.push(format!("{indent}  [{}] {}", label(barriers[at]), about[0]));
                lines.extend(about[1..].iter().map(|line| format!("{indent}    {line}")));
            }
            self.list(&node.inner, barriers, &format!("{indent}  "), lines);
        }
    }
}

fn label(barrier: Barrier) -> &'static str {
    match barrier {
        Barrier::None => "no barrier",
        Barrier::Particle => "barrier particle",
        Barrier::All => "barrier all",
    }
}

fn rule(Node { rule, gate, .. }: &Node) -> String {
    let when = match rule.when {
        When::Every(1) if gate.is_some() => ", in some steps".into(),
        When::Every(1) => String::new(),
        When::Every(steps) => format!(", every {steps} steps"),
        When::Once => ", in the first step".into(),
        When::OnRequest => ", on request".into(),
    };
    when + &match (rule.until, rule.times) {
        (Some(done), times) => format!(", up to {times} times until {}", done.0.name()),
        (None, 1) => String::new(),
        (None, times) if rule.split => format!(", in {times} sub-steps"),
        (None, times) => format!(", {times} times"),
    }
}

/// The loop, and then a line for each way in which the pass uses fields.
fn describe(pass: &Pass) -> Vec<String> {
    let sums = |over| pass.recording.sums.contains(&over);
    let shape = match pass.kind() {
        Loop::Particles if sums(Neighbourhood::Current) => "each particle, over its neighbours",
        Loop::Particles if sums(Neighbourhood::Bonded) => "each particle, over its bonds",
        Loop::Particles => "each particle",
        Loop::Bodies => "each body",
        Loop::Lists(_) => "grid and neighbour lists, when stale",
        Loop::Spirv => "each particle, in SPIR-V",
        Loop::Host => "on the host",
    };
    let reduced: Vec<_> = pass.reductions().iter().map(|&(field, _)| field).collect();
    let uses: [(&str, &[FieldInfo]); 4] = [
        ("reads", pass.reads()),
        ("reads from others", pass.neighbour_reads()),
        ("writes", pass.writes()),
        ("reduces", &reduced),
    ];
    let lines = uses.into_iter().filter(|(_, fields)| !fields.is_empty()).map(|(verb, fields)| {
        let names: Vec<_> =
            fields.iter().map(|field| field.name().escape_debug().to_string()).collect();
        format!("{verb} {}", names.join(", "))
    });
    [shape.into()].into_iter().chain(lines).collect()
}
