//! Runs a kernel on numbers that write down what is done to them.
//!
//! The result is the kernel's WGSL and the list of what it touches, which therefore cannot
//! disagree with its code. The names that the text leaves open (`i`, `call`, `row`, the buffers)
//! are supplied by `crate::wgsl` and its templates.

use std::cell::RefCell;
use std::fmt::{Arguments, Display, Formatter, Write};

use super::{Backend, Input, Neighbourhood, Reduction, Signal};
use crate::field::{FieldInfo, Scope};
use crate::math::{Bundle, Real};
use crate::scheduler::Fault;

/// What a kernel did when it was recorded.
#[derive(Clone, Debug, Default)]
pub struct Recording {
    pub wgsl: String,
    /// Every declaration used, in order of first use. The WGSL calls them by their position here.
    pub fields: Vec<FieldInfo>,
    /// Read from the particle itself, its body or its bonds, before the kernel has written them.
    pub reads: Vec<FieldInfo>,
    /// Read from other particles.
    pub neighbour_reads: Vec<FieldInfo>,
    pub writes: Vec<FieldInfo>,
    /// The components that are read or written outside every condition and loop.
    pub unconditional: Vec<(FieldInfo, usize)>,
    pub reductions: Vec<(FieldInfo, Reduction)>,
    pub sums: Vec<Neighbourhood>,
    pub signals: Vec<Signal>,
    pub faults: Vec<Fault>,
    /// Particles in which this is zero may be skipped.
    pub awake: Option<FieldInfo>,
}

impl Recording {
    /// The same kernel, for the particles in which a field is not zero.
    pub fn only_where(mut self, awake: Option<FieldInfo>) -> Self {
        let Some(field) = awake else { return self };
        note(&mut self.reads, field);
        let name = self.mention(&field);
        let wgsl = format!("        if {name}[i] != 0f {{\n{}        }}\n", self.wgsl);
        Self { wgsl, awake, ..self }
    }

    /// The name of a field in WGSL. Only ASCII letters and digits of the user's name get through.
    pub fn identifier(&self, position: usize) -> String {
        let name = self.fields[position].name().replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        format!("f{position}_{name}")
    }

    /// The position of a reduced field's first number among all that the kernel reduces.
    pub fn reduction_offset(&self, position: usize) -> usize {
        self.reductions[..position].iter().map(|(field, _)| field.width()).sum()
    }

    /// Whether the kernel sets a field, directly or by reduction.
    pub fn sets(&self, field: &FieldInfo) -> bool {
        self.outputs().any(|written| written.name() == field.name())
    }

    pub fn outputs(&self) -> impl Iterator<Item = &FieldInfo> {
        self.writes.iter().chain(self.reductions.iter().map(|(field, _)| field))
    }

    fn mention(&mut self, field: &FieldInfo) -> String {
        let known = |known: &FieldInfo| known.name() == field.name() && known.agrees_with(field);
        let position = self.fields.iter().position(known);
        let position = position.unwrap_or_else(|| note(&mut self.fields, *field));
        self.identifier(position)
    }
}

/// The position of an item in a list, to which it is added if it is new.
fn note<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

#[derive(Default)]
struct Tape {
    recording: Recording,
    values: u32,
    depth: usize,
}

thread_local! {
    static TAPE: RefCell<Tape> = RefCell::default();
}

pub fn record(kernel: impl FnOnce()) -> Recording {
    TAPE.set(Tape::default());
    kernel();
    TAPE.take().recording
}

fn with<T>(f: impl FnOnce(&mut Recording) -> T) -> T {
    TAPE.with_borrow_mut(|tape| f(&mut tape.recording))
}

fn line(text: Arguments) {
    TAPE.with_borrow_mut(|tape| {
        let indent = 4 * (tape.depth + 2);
        let _infallible = writeln!(tape.recording.wgsl, "{:indent$}{text}", "");
    });
}

fn fresh() -> Recorded {
    TAPE.with_borrow_mut(|tape| {
        tape.values += 1;
        Recorded(tape.values)
    })
}

#[inline(never)]
fn define(expression: Arguments) -> Recorded {
    let value = fresh();
    line(format_args!("let {value} = {expression};"));
    value
}

/// Declares variables with the values of `start`, and a block in which they get those that `inner`
/// gives. It returns what they hold afterwards.
fn block<T: Bundle<Recorded>>(header: Arguments, start: T, inner: impl FnOnce(T) -> T) -> T {
    let variables = start.zip(start, |Real(value), _| {
        let variable = fresh();
        line(format_args!("var {variable} = {value};"));
        Real(variable)
    });
    line(format_args!("{header} {{"));
    TAPE.with_borrow_mut(|tape| tape.depth += 1);
    // Copies keep each assignment from changing what the next one reads.
    let before = variables.zip(variables, |Real(now), _| Real(define(format_args!("{now}"))));
    variables.zip(inner(before), |variable, Real(value)| {
        line(format_args!("{} = {value};", variable.0));
        variable
    });
    TAPE.with_borrow_mut(|tape| tape.depth -= 1);
    line(format_args!("}}"));
    variables
}

/// The WGSL place of a component of this particle's or this body's value.
fn place(field: &FieldInfo, component: usize) -> String {
    let name = TAPE.with_borrow_mut(|Tape { recording, depth, .. }| {
        if *depth == 0 {
            note(&mut recording.unconditional, (*field, component));
        }
        recording.mention(field)
    });
    match field.scope() {
        Scope::Body => format!("bodies[row + {name} + {component}u]"),
        _ => format!("{name}[{component}u * call.stride + i]"),
    }
}

/// A WGSL value, by number.
#[derive(Clone, Copy)]
pub struct Recorded(u32);

impl Display for Recorded {
    fn fmt(&self, f: &mut Formatter<'_>) -> std::fmt::Result {
        write!(f, "v{}", self.0)
    }
}

macro_rules! spell {
    ($($method:ident($($argument:ident),*) = $text:literal;)*) => {$(
        fn $method(self, $($argument: Self),*) -> Self {
            define(format_args!($text, self, $($argument),*))
        }
    )*};
}

impl Backend for Recorded {
    type Mask = Self;
    type Context<'a> = ();
    /// The number in the names of the loop's variables.
    type Other = u32;
    type Target = FieldInfo;

    const PUT_THE_KERNEL_ATTRIBUTE_ON_THIS_IMPL: () = ();

    spell! {
        plus(other) = "{} + {}";
        minus(other) = "{} - {}";
        times(other) = "{} * {}";
        over(other) = "{} / {}";
        fma(factor, term) = "fma({}, {}, {})";
        negated() = "-{}";
        sqrt() = "sqrt({})";
        exp() = "exp({})";
        ln() = "log({})";
        abs() = "abs({})";
        floor() = "floor({})";
        min(other) = "min({}, {})";
        max(other) = "max({}, {})";
        less(other) = "{} < {}";
        at_most(other) = "{} <= {}";
        finite() = "finite({})";
    }

    fn splat(value: f64) -> Self {
        let value = value as f32;
        if value.is_finite() {
            define(format_args!("{value:e}f"))
        } else {
            // WGSL has no literal for these, and refuses a constant expression that gives one.
            let bits = define(format_args!("{}u", value.to_bits()));
            define(format_args!("bitcast<f32>({bits})"))
        }
    }

    fn and(a: Self, b: Self) -> Self {
        define(format_args!("{a} & {b}"))
    }

    fn or(a: Self, b: Self) -> Self {
        define(format_args!("{a} | {b}"))
    }

    fn not(mask: Self) -> Self {
        define(format_args!("!{mask}"))
    }

    fn select(mask: Self, yes: Self, no: Self) -> Self {
        define(format_args!("select({no}, {yes}, {mask})"))
    }

    fn plus_where(self, mask: Self, term: Self) -> Self {
        define(format_args!("{self} + select(0f, {term}, {mask})"))
    }

    fn when<T: Bundle<Self>>(mask: Self, otherwise: T, compute: impl FnOnce() -> T) -> T {
        block(format_args!("if {mask}"), otherwise, |_| compute())
    }

    fn input((): &(), input: Input) -> Self {
        match input {
            Input::TimeStep => define(format_args!("call.time_step")),
            Input::Time => define(format_args!("call.time")),
            Input::Signal(signal) => {
                let index = with(|recording| {
                    let signals = &mut recording.signals;
                    signals.iter().position(|known| known.key == signal.key).unwrap_or_else(|| {
                        signals.push(signal.clone());
                        signals.len() - 1
                    })
                });
                define(format_args!("signals[call.signals + {index}u]"))
            }
        }
    }

    fn load((): &(), field: &FieldInfo, component: usize) -> Self {
        with(|recording| {
            if !recording.writes.contains(field) {
                note(&mut recording.reads, *field);
            }
        });
        define(format_args!("{}", place(field, component)))
    }

    fn target((): &(), field: &FieldInfo, _: bool) -> FieldInfo {
        *field
    }

    fn store(self, (): &mut (), field: &FieldInfo, component: usize) {
        // A store under a condition keeps some of the old values, so it depends on them.
        let is_partial = TAPE.with_borrow(|tape| tape.depth > 0);
        with(|recording| {
            if is_partial && !recording.writes.contains(field) {
                note(&mut recording.reads, *field);
            }
            note(&mut recording.writes, *field)
        });
        line(format_args!("{} = {self};", place(field, component)));
    }

    fn load_body(cx: &(), field: &FieldInfo, component: usize) -> Self {
        Self::load(cx, field, component)
    }

    fn reduce(self, (): &mut (), field: &FieldInfo, component: usize, by: Reduction) {
        let index = with(|recording| {
            recording.mention(field);
            let position = note(&mut recording.reductions, (*field, by));
            recording.reduction_offset(position) + component
        });
        match by {
            Reduction::Sum => line(format_args!("shares[{index}] += {self};")),
            Reduction::Max => line(format_args!("shares[{index}] = max(shares[{index}], {self});")),
        }
    }

    fn check((): &(), holds: Self, fault: Fault) {
        let index = with(|recording| note(&mut recording.faults, fault));
        line(format_args!("fault = select(min(fault, {index}u), fault, {holds});"));
    }

    fn fold<T: Bundle<Self>>((): &(), over: Neighbourhood, add: impl Fn(T, u32) -> T) -> T {
        with(|recording| note(&mut recording.sums, over));
        let list = if over == Neighbourhood::Current { "neighbours" } else { "bonds" };
        let count = define(format_args!("{list}[local]"));
        let n = count.0;
        block(format_args!("for (var k{n} = 0u; k{n} < {count}; k{n}++)"), T::zeros(), |total| {
            line(format_args!("let j{n} = {list}[(k{n} + 1u) * call.count + local];"));
            add(total, n)
        })
    }

    fn is_listed(_: u32) -> Self {
        define(format_args!("true"))
    }

    fn load_other((): &(), n: u32, field: &FieldInfo, component: usize) -> Self {
        let name = with(|recording| {
            note(&mut recording.neighbour_reads, *field);
            recording.mention(field)
        });
        define(format_args!("{name}[{component}u * call.stride + j{n}]"))
    }

    fn load_bond((): &(), n: u32, field: &FieldInfo, component: usize) -> Self {
        let name = with(|recording| {
            note(&mut recording.reads, *field);
            recording.mention(field)
        });
        let width = field.width();
        define(format_args!("{name}[(k{n} * {width}u + {component}u) * call.count + local]"))
    }
}
