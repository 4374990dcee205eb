//! Quantities: numbers with a unit, checked against the dimension and the range that a key wants.

use super::unit::{Fault, Unit};

/// What a key measures, and which values it allows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Dimension {
    name: &'static str,
    si_unit: &'static str,
    example: &'static str,
    lower: Option<Limit>,
    upper: Option<Limit>,
}

#[derive(Clone, Copy, Debug)]
struct Limit {
    value: f64,
    inclusive: bool,
}

macro_rules! dimensions {
    ($($constant:ident: $name:literal, $si_unit:literal, $example:literal;)*) => {
        $(pub(crate) const $constant: Dimension = Dimension::new($name, $si_unit, $example);)*
        const NAMED: &[Dimension] = &[$($constant),*];
    };
}

dimensions! {
    NUMBER: "a plain number", "", "0.3";
    LENGTH: "a length", "m", "10 mm";
    AREA: "an area", "m^2", "5 cm^2";
    VOLUME: "a volume", "m^3", "130 cm^3";
    MASS: "a mass", "kg", "150 g";
    TIME: "a time", "s", "250 ms";
    FREQUENCY: "a rate", "/s", "30 Hz";
    ANGLE: "an angle", "rad", "90 deg";
    VELOCITY: "a velocity", "m/s", "4 m/s";
    ACCELERATION: "an acceleration", "m/s^2", "9.81 m/s^2";
    DENSITY: "a density", "kg/m^3", "1060 kg/m^3";
    FORCE: "a force", "N", "20 N";
    PRESSURE: "a pressure", "Pa", "160 kPa";
    VISCOSITY: "a viscosity", "Pa s", "15 Pa s";
    VOLTAGE: "a voltage", "V", "-85 mV";
    CURRENT: "a current", "A", "2 mA";
    CURRENT_DENSITY: "a current per area", "A/m^2", "0.05 uA/mm^2";
    CONDUCTANCE: "a conductance", "S", "1 mS";
    CONDUCTIVITY: "a conductivity", "S/m", "0.38 mS/mm";
}

impl Dimension {
    /// A dimension with its `name` as a sentence has it ("a length"), its coherent SI unit, and an
    /// `example` value for messages.
    pub(crate) const fn new(
        name: &'static str,
        si_unit: &'static str,
        example: &'static str,
    ) -> Self {
        Self { name, si_unit, example, lower: None, upper: None }
    }

    pub(crate) const fn positive(self) -> Self {
        self.above(0.0)
    }

    pub(crate) const fn above(self, value: f64) -> Self {
        Self { lower: Some(Limit { value, inclusive: false }), ..self }
    }

    pub(crate) const fn at_least(self, value: f64) -> Self {
        Self { lower: Some(Limit { value, inclusive: true }), ..self }
    }

    pub(crate) const fn below(self, value: f64) -> Self {
        Self { upper: Some(Limit { value, inclusive: false }), ..self }
    }

    pub(crate) const fn at_most(self, value: f64) -> Self {
        Self { upper: Some(Limit { value, inclusive: true }), ..self }
    }

    pub(super) fn name(self) -> &'static str {
        self.name
    }

    pub(super) fn is_plain(self) -> bool {
        self.si_unit.is_empty()
    }

    /// How to write `count` numbers of this dimension.
    pub(super) fn advice(self, count: usize) -> String {
        match (self.is_plain(), count) {
            (true, 1) => format!("write a number such as {}", self.example),
            (true, _) => "write three numbers such as [1, 0, 0]".to_owned(),
            (false, 1) => format!("write {} such as \"{}\"", self.name, self.example),
            (false, _) => format!("write x, y, z and one unit, such as \"0 0 {}\"", self.example),
        }
    }

    /// SI values as text that reads back to the same bits.
    pub(super) fn format(self, values: &[f64]) -> String {
        let numbers: Vec<String> = values.iter().map(f64::to_string).collect();
        format!("{} {}", numbers.join(" "), self.si_unit).trim_end().to_owned()
    }

    /// Reads `N` numbers followed by one unit, and gives them in SI.
    pub(super) fn parse<const N: usize>(self, text: &str) -> Result<[f64; N], Fault> {
        let text = text.replace('−', "-");
        if has_decimal_comma(&text) {
            return Err(Fault::new(format!("\"{text}\" has a comma between digits")).with_help(
                "write decimals with a point, thousands with no separator, and a space between \
                 the parts of a vector",
            ));
        }
        let mut numbers = Vec::new();
        let mut rest = text.trim();
        while let Some((number, after)) = leading_number(rest) {
            numbers.push(number);
            rest = after.trim_start_matches(|c: char| c.is_whitespace() || c == ',');
            if rest.len() == after.len() || rest.starts_with("1/") {
                break;
            }
        }
        let numbers: [f64; N] = numbers.try_into().map_err(|found: Vec<f64>| {
            Fault::new(match found.len() {
                0 => format!("\"{text}\" does not start with a number"),
                1 => format!("\"{text}\" has one number before its unit, not {N}"),
                found => format!("\"{text}\" has {found} numbers before its unit, not {N}"),
            })
        })?;

        let unit = Unit::parse(rest)?;
        let is_bare_zero = rest.is_empty() && numbers == [0.0; N];
        if unit.powers != Unit::parse(self.si_unit)?.powers && !is_bare_zero {
            let is_found =
                |named: &&Self| Unit::parse(named.si_unit).is_ok_and(|si| si.powers == unit.powers);
            let wanted = self.name;
            return Err(Fault::new(match NAMED.iter().find(is_found) {
                _ if rest.is_empty() => format!("\"{text}\" has no unit"),
                Some(found) => format!("\"{text}\" is {}, not {wanted}", found.name),
                None => format!("\"{text}\" is not {wanted}"),
            }));
        }
        let values = numbers.map(|number| unit.to_si(number));
        values.iter().try_for_each(|&value| self.check(value))?;
        Ok(values)
    }

    /// Takes a number written without a unit as SI.
    pub(super) fn bare(self, value: f64) -> Result<f64, Fault> {
        self.check(value)?;
        if self.si_unit == ANGLE.si_unit && value.abs() > std::f64::consts::TAU {
            return Err(Fault::new(format!("{value} radians is more than a full turn"))
                .with_help(format!("a bare angle is in radians; write \"{value} deg\"")));
        }
        Ok(value)
    }

    fn check(self, value: f64) -> Result<(), Fault> {
        if !value.is_finite() {
            return Err(Fault::new(format!("{value} is not a finite number")));
        }
        let fits = |value: f64| {
            self.lower.is_none_or(|l| value > l.value || (l.inclusive && value == l.value))
                && self.upper.is_none_or(|l| value < l.value || (l.inclusive && value == l.value))
        };
        if !fits(value) {
            let words = |limit: Option<Limit>, inclusive: &str, exclusive: &str| {
                let limit = limit?;
                let relation = if limit.inclusive { inclusive } else { exclusive };
                Some(format!("{relation} {}", self.format(&[limit.value])))
            };
            let limits =
                [words(self.lower, "at least", "above"), words(self.upper, "at most", "below")];
            let allowed = limits.into_iter().flatten().collect::<Vec<_>>().join(" and ");
            return Err(Fault::new(format!("must be {allowed}, not {}", self.format(&[value])))
                .with_help(format!("give {} that is {allowed}", self.name)));
        }
        let vanishes = value.abs() < f64::from(f32::MIN_POSITIVE) && !fits(0.0);
        if vanishes || value.abs() > f64::from(f32::MAX) {
            return Err(Fault::new(format!("{value:e} is beyond the range of single precision"))
                .with_help("check the exponent and the unit"));
        }
        Ok(())
    }
}

pub(super) fn has_decimal_comma(text: &str) -> bool {
    text.as_bytes()
        .windows(3)
        .any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit())
}

/// The number at the start of `text`, and what follows it.
fn leading_number(text: &str) -> Option<(f64, &str)> {
    let end = text.find(|c: char| !c.is_ascii_digit() && !"+-.eE".contains(c));
    let (digits, rest) = text.split_at(end.unwrap_or(text.len()));
    Some((digits.parse().ok()?, rest))
}

/// A time as a scene would write it, such as `250 ms` or `0.25`, in seconds.
pub fn parse_time(text: &str) -> Result<f64, crate::Error> {
    parse_option(TIME, text).map(|[time]| time)
}

/// A length such as `2 mm` or `0.002`, in metres.
pub fn parse_length(text: &str) -> Result<f64, crate::Error> {
    parse_option(LENGTH, text).map(|[length]| length)
}

/// A position or a displacement such as `70 80 160 mm`, in metres.
pub fn parse_position(text: &str) -> Result<glam::DVec3, crate::Error> {
    parse_option(LENGTH, text).map(glam::DVec3::from_array)
}

/// A force such as `0 20 0 N`, in newtons.
pub fn parse_force(text: &str) -> Result<glam::DVec3, crate::Error> {
    parse_option(FORCE, text).map(glam::DVec3::from_array)
}

/// Numbers without a unit are SI.
fn parse_option<const N: usize>(of: Dimension, text: &str) -> Result<[f64; N], crate::Error> {
    let bare: Result<Vec<f64>, _> = text.split_whitespace().map(str::parse).collect();
    let values = match bare.map(<[f64; N]>::try_from) {
        Ok(Ok(values)) => values.iter().try_for_each(|&it| of.check(it)).map(|()| values),
        _ => of.parse(text),
    };
    values.map_err(|fault| crate::Error::input(fault.message, of.advice(N)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn units_convert_without_rounding() {
        let per_volt = Dimension::new("a pressure per voltage", "Pa/V", "4 Pa/mV");
        let thermal = Dimension::new("a thermal conductivity", "kg m/s^3/K", "1 W/(m K)");
        for (text, dimension, si) in [
            ("0.05 uA/mm^2", CURRENT_DENSITY, 0.05),
            ("0.05 \u{b5}A/mm²", CURRENT_DENSITY, 0.05),
            ("5 \u{3bc}A cm⁻²", CURRENT_DENSITY, 0.05),
            ("10mm", LENGTH, 0.01),
            ("0.9\u{a0}mm", LENGTH, 0.0009),
            ("1.5e3 micrometres", LENGTH, 0.0015),
            ("2 inch", LENGTH, 0.0508),
            ("15 Pa s", VISCOSITY, 15.0),
            ("15 mPa·s", VISCOSITY, 0.015),
            ("30 /s", FREQUENCY, 30.0),
            ("30 1/ms", FREQUENCY, 30_000.0),
            ("30 s^-1", FREQUENCY, 30.0),
            ("4 Pa/mV", per_volt, 4000.0),
            ("0.3828 mS/mm", CONDUCTIVITY, 0.3828),
            ("2 /(ohm cm)", CONDUCTIVITY, 200.0),
            ("26.8 N/cm^2", PRESSURE, 268_000.0),
            ("1 mmHg", PRESSURE, 133.322_387_415),
            ("1.06 g/cm3", DENSITY, 1060.0),
            ("1.06 g/mL", DENSITY, 1060.0),
            ("2 min", TIME, 120.0),
            ("180°", ANGLE, std::f64::consts::PI),
            ("−85 mV", VOLTAGE, -0.085),
            ("0.5 W/(m K)", thermal, 0.5),
            ("45 %", NUMBER, 0.45),
            ("0", LENGTH, 0.0),
        ] {
            assert_eq!(dimension.parse(text).unwrap(), [si], "{text}");
        }
        assert_eq!(ACCELERATION.parse("0 -9.81 0 m/s^2").unwrap(), [0.0, -9.81, 0.0]);
        assert_eq!(LENGTH.parse("1, 2, 3mm").unwrap(), [0.001, 0.002, 0.003]);
    }

    #[test]
    fn doubtful_text_is_refused_with_its_cause() {
        for (text, cause) in [
            ("160 kg", "is a mass, not a pressure"),
            ("160", "has no unit"),
            ("1,5 kPa", "comma"),
            ("1 500 kPa", "2 numbers"),
            ("1.500.000 Pa", "does not start with a number"),
            ("160 KPA", "`kPa`"),
            ("1 kg/m s^2", "two ways"),
            ("1 N/m^2.5", "cannot read"),
            ("1 N/(m^2", "cannot read"),
            ("1e999 Pa", "not a finite"),
            ("nan Pa", "does not start with a number"),
            ("1e36 GPa", "single precision"),
            ("1e-60 Pa", "single precision"),
            ("-1 kPa", "must be above 0 Pa, not -1000 Pa"),
        ] {
            let fault = PRESSURE.positive().parse::<1>(text).unwrap_err();
            assert!(format!("{fault:?}").contains(cause), "{text}: {fault:?}");
        }
    }

    #[test]
    fn every_example_has_its_dimension() {
        for dimension in NAMED {
            assert!(dimension.parse::<1>(dimension.example).is_ok(), "{dimension:?}");
        }
    }

    proptest! {
        #[test]
        fn formatted_values_read_back(value in -1e30..1e30f64, decade in -40..0, i in 0..NAMED.len()) {
            let value = value * 10f64.powi(decade);
            prop_assert_eq!(NAMED[i].parse(&NAMED[i].format(&[value])).unwrap(), [value]);
        }

        #[test]
        fn any_text_is_refused_or_finite(text in "[-0-9.e]{1,5} ?[-mµskgGN/^()²⁻19 *]{0,12}") {
            prop_assert!(LENGTH.parse(&text).ok().is_none_or(|[value]| value.is_finite()));
        }
    }
}
