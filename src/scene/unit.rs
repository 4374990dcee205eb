//! Units: from text such as `uA/mm^2` to a scale and the powers of the base units.

use super::spelling;

/// Powers of the metre, kilogram, second, ampere, kelvin and radian. The radian counts as a base
/// unit so that an angle is never taken for a plain number.
pub(super) type Powers = [i32; 6];

/// What is wrong with a text, and what to try.
#[derive(Debug)]
pub(super) struct Fault {
    pub(super) message: String,
    pub(super) help: Option<String>,
}

impl Fault {
    pub(super) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None }
    }

    pub(super) fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

/// `factor * 10^decade` SI units. The decade is kept apart so that prefixes add no rounding.
#[derive(Clone, Copy, Debug)]
pub(super) struct Unit {
    factor: f64,
    decade: i32,
    pub(super) powers: Powers,
}

const fn unit(factor: f64, decade: i32, powers: Powers) -> Unit {
    Unit { factor, decade, powers }
}

const ONE: Unit = unit(1.0, 0, [0; 6]);
const METRE: Powers = [1, 0, 0, 0, 0, 0];
const SECOND: Powers = [0, 0, 1, 0, 0, 0];
const PASCAL: Powers = [-1, 1, -2, 0, 0, 0];
const RADIAN: Powers = [0, 0, 0, 0, 0, 1];

const TAKING_PREFIXES: &[(&[&str], Unit)] = &[
    (&["m", "metre", "metres", "meter", "meters"], unit(1.0, 0, METRE)),
    (&["g"], unit(1.0, -3, [0, 1, 0, 0, 0, 0])),
    (&["s", "sec", "second", "seconds"], unit(1.0, 0, SECOND)),
    (&["A"], unit(1.0, 0, [0, 0, 0, 1, 0, 0])),
    (&["K"], unit(1.0, 0, [0, 0, 0, 0, 1, 0])),
    (&["rad"], unit(1.0, 0, RADIAN)),
    (&["Hz"], unit(1.0, 0, [0, 0, -1, 0, 0, 0])),
    (&["N"], unit(1.0, 0, [1, 1, -2, 0, 0, 0])),
    (&["Pa"], unit(1.0, 0, PASCAL)),
    (&["bar"], unit(1.0, 5, PASCAL)),
    (&["J"], unit(1.0, 0, [2, 1, -2, 0, 0, 0])),
    (&["W"], unit(1.0, 0, [2, 1, -3, 0, 0, 0])),
    (&["C"], unit(1.0, 0, [0, 0, 1, 1, 0, 0])),
    (&["V"], unit(1.0, 0, [2, 1, -3, -1, 0, 0])),
    (&["F"], unit(1.0, 0, [-2, -1, 4, 2, 0, 0])),
    (&["S"], unit(1.0, 0, [-2, -1, 3, 2, 0, 0])),
    (&["ohm", "Ohm", "\u{3a9}", "\u{2126}"], unit(1.0, 0, [2, 1, -3, -2, 0, 0])),
    (&["L", "l"], unit(1.0, -3, [3, 0, 0, 0, 0, 0])),
];

const PLAIN: &[(&[&str], Unit)] = &[
    (&["min"], unit(60.0, 0, SECOND)),
    (&["h"], unit(3600.0, 0, SECOND)),
    (&["in", "inch", "inches"], unit(254.0, -4, METRE)),
    (&["mmHg"], unit(133.322_387_415, 0, PASCAL)),
    (&["deg", "degree", "degrees", "°"], unit(std::f64::consts::PI / 180.0, 0, RADIAN)),
    (&["%"], unit(1.0, -2, [0; 6])),
];

const PREFIXES: &[(&[&str], i32)] = &[
    (&["k", "kilo"], 3),
    (&["m", "milli"], -3),
    (&["c", "centi"], -2),
    (&["u", "\u{b5}", "\u{3bc}", "micro"], -6),
    (&["n", "nano"], -9),
    (&["p"], -12),
    (&["d"], -1),
    (&["h"], 2),
    (&["M"], 6),
    (&["G"], 9),
];

/// With this bound and [`LONGEST`], no power or decade can overflow.
const LARGEST_POWER: i32 = 9;
const LONGEST: usize = 64;

impl Unit {
    /// Reads a product of units with powers, then any number of divisors. No text is the unit 1.
    pub(super) fn parse(text: &str) -> Result<Self, Fault> {
        if text.len() > LONGEST {
            return Err(Fault::new("the unit is too long"));
        }
        let mut plain = String::new();
        for letter in text.chars() {
            match "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().position(|raised| raised == letter) {
                Some(digit) => plain.push(char::from(b'0' + digit as u8)),
                None if matches!(letter, '⁻' | '−') => plain.push('-'),
                None => plain.push(letter),
            }
        }
        let plain = plain.replace("**", "^");
        let mut parser = Parser { whole: text, rest: &plain };
        let unit = parser.quotient(false)?;
        if parser.rest.is_empty() { Ok(unit) } else { Err(parser.malformed()) }
    }

    /// `value` of this unit, in SI. The decimal point is moved in the text, so that "0.9 mm" and
    /// `0.0009` are the same bits.
    pub(super) fn to_si(self, value: f64) -> f64 {
        let scaled = value * self.factor;
        format!("{scaled}e{}", self.decade).parse().unwrap_or(scaled)
    }

    fn times(self, other: Self, power: i32) -> Self {
        Self {
            factor: self.factor * other.factor.powi(power),
            decade: self.decade + other.decade * power,
            powers: std::array::from_fn(|base| self.powers[base] + other.powers[base] * power),
        }
    }

    fn named(symbol: &str) -> Result<Self, Fault> {
        let find = |units: &[(&[&str], Unit)], symbol: &str| {
            units.iter().find(|(names, _)| names.contains(&symbol)).map(|&(_, unit)| unit)
        };
        let prefixed = || {
            PREFIXES.iter().find_map(|&(prefixes, decade)| {
                let mut stems = prefixes.iter().filter_map(|prefix| symbol.strip_prefix(prefix));
                let stem = stems.find_map(|stem| find(TAKING_PREFIXES, stem))?;
                Some(Self { decade: stem.decade + decade, ..stem })
            })
        };
        find(PLAIN, symbol)
            .or_else(|| find(TAKING_PREFIXES, symbol))
            .or_else(prefixed)
            .ok_or_else(|| unknown(symbol))
    }
}

fn unknown(symbol: &str) -> Fault {
    let fault = Fault::new(format!("`{symbol}` is not a unit"));
    let prefixes = std::iter::once("").chain(PREFIXES.iter().map(|(names, _)| names[0]));
    let same_letters: Vec<String> = prefixes
        .flat_map(|prefix| TAKING_PREFIXES.iter().map(move |(n, _)| format!("{prefix}{}", n[0])))
        .chain(PLAIN.iter().map(|(names, _)| names[0].to_owned()))
        .filter(|known| known.eq_ignore_ascii_case(symbol))
        .collect();
    let same_letters: Vec<&str> = same_letters.iter().map(String::as_str).collect();
    if same_letters.is_empty() {
        return fault;
    }
    let choices = spelling::list(&same_letters, "or");
    fault.with_help(format!("case matters in a unit: did you mean {choices}?"))
}

struct Parser<'a> {
    whole: &'a str,
    rest: &'a str,
}

impl<'a> Parser<'a> {
    fn quotient(&mut self, in_brackets: bool) -> Result<Unit, Fault> {
        let mut unit = ONE;
        let mut divided = false;
        self.rest = self.rest.strip_prefix("1/").map_or(self.rest, |_| &self.rest[1..]);
        loop {
            self.take(|c| c.is_whitespace() || "*·⋅.".contains(c));
            if self.rest.is_empty() || self.rest.starts_with(')') {
                return Ok(unit);
            }
            let divides = self.eat('/');
            self.take(char::is_whitespace);
            let (factor, power) = (self.factor(in_brackets)?, self.power()?);
            if divided && !divides {
                return Err(Fault::new(format!("the unit `{}` can be read two ways", self.whole))
                    .with_help("put brackets round everything that divides, as in `W/(m K)`"));
            }
            divided |= divides;
            unit = unit.times(factor, if divides { -power } else { power });
        }
    }

    fn factor(&mut self, in_brackets: bool) -> Result<Unit, Fault> {
        if !in_brackets && self.eat('(') {
            let unit = self.quotient(true)?;
            return if self.eat(')') { Ok(unit) } else { Err(self.malformed()) };
        }
        match self.take(|c| c.is_alphabetic() || "°%".contains(c)) {
            "" => Err(self.malformed()),
            symbol => Unit::named(symbol),
        }
    }

    fn power(&mut self) -> Result<i32, Fault> {
        let caret = self.eat('^');
        match self.take(|c| c.is_ascii_digit() || c == '-') {
            "" if !caret => Ok(1),
            digits => (digits.parse().ok())
                .filter(|power| (-LARGEST_POWER..=LARGEST_POWER).contains(power))
                .ok_or_else(|| self.malformed()),
        }
    }

    fn eat(&mut self, letter: char) -> bool {
        self.rest.strip_prefix(letter).map(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let end = self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len());
        let (taken, rest) = self.rest.split_at(end);
        self.rest = rest;
        taken
    }

    fn malformed(&self) -> Fault {
        Fault::new(format!("cannot read `{}` as a unit", self.whole))
    }
}
