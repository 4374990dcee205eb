//! Points in delimited text, as programs and spreadsheets of any country write it.

use glam::DVec3;

use super::{Columns, FIBRE, VOLUME};
use crate::geometry::error::{Fault, Parsed, Place, quoted};
use crate::geometry::formats::cursor::{expected, number};
use crate::geometry::limits;
use crate::geometry::points::Points;

/// In order of preference. A space stands for any run of white space.
const SEPARATORS: [char; 5] = [';', '\t', '|', ',', ' '];
/// Lines that may stand above the first row.
const MOST_PREAMBLE: usize = 200;

/// What separates the fields, if the text is a table of numbers at all.
fn separator(text: &str) -> Option<char> {
    let lines = || text.lines().filter(|line| !is_blank(line) && !is_comment(line));
    let sample: Vec<&str> = lines().take(2 * MOST_PREAMBLE).collect();
    let rows =
        |separator: char| sample.iter().filter(|l| numbers(&fields(l, separator)) >= 3).count();
    let best = SEPARATORS.into_iter().rev().max_by_key(|&separator| rows(separator))?;
    (rows(best) > 0).then_some(best)
}

/// Whether the text is a table of numbers, by most of its lines.
pub fn is_mostly_rows(text: &str) -> bool {
    let lines = || text.lines().filter(|line| !is_blank(line) && !is_comment(line));
    separator(text).is_some_and(|separator| {
        2 * lines().filter(|line| numbers(&fields(line, separator)) >= 3).count() >= lines().count()
    })
}

/// The points, and the unit if the header states one.
pub fn parse(text: &str, warnings: &mut Vec<String>) -> Parsed<(Points, Option<f64>)> {
    let separator = separator(text).ok_or_else(|| {
        Fault::new("no line has three numbers; give a row of x, y, z for each point")
    })?;
    limits::admit(text.lines().count() as f64, "rows", limits::PARTICLES, 150)?;
    let lines = text.lines().zip(1..).filter(|(line, _)| !is_blank(line));
    let split = |(line, number)| (fields(line, separator), number);
    let head: Vec<(&str, usize)> = lines.clone().take(MOST_PREAMBLE).collect();
    let layout = match head.iter().copied().map(split).find(|(f, _)| Columns::is_header(f)) {
        Some((titles, line)) => {
            let above = head.iter().filter(|above| above.1 < line && !is_comment(above.0));
            if let Some((_, row)) = above.copied().map(split).find(|(f, _)| is_row(f, titles.len()))
            {
                let problem = format!("a row stands above the header on line {line}; move it down");
                return Err(Fault::new(problem).at(Place::Line(row)));
            }
            let below = head.iter().copied().find(|below| below.1 > line).map(split);
            Layout::under_header(titles, line, below, warnings)
                .map_err(|f| f.at(Place::Line(line)))?
        }
        None => Layout::without_header(&head, separator, warnings)?,
    };

    let (mut points, mut marks) = (Points::default(), DecimalMarks::default());
    let rows = lines.filter(|&(line, number)| number >= layout.first_row && !is_comment(line));
    for (row, line) in rows.map(split).filter(|(row, _)| *row != layout.header) {
        let pushed = layout.check_width(&row).and_then(|()| {
            layout.columns.push(&mut points, |index| marks.read(row.get(index).unwrap_or(&"")))
        });
        pushed.map_err(|fault| fault.at(Place::Line(line)))?;
    }
    if marks.comma && !marks.surely_decimal && separator != ';' {
        warnings.push("read commas as decimal marks, though they could group thousands".into());
    }
    Ok((points, layout.columns.unit))
}

struct Layout<'a> {
    columns: Columns,
    /// As written, since joined files repeat it.
    header: Vec<&'a str>,
    width: usize,
    first_row: usize,
}

impl<'a> Layout<'a> {
    fn under_header(
        header: Vec<&'a str>,
        line: usize,
        below: Option<(Vec<&str>, usize)>,
        warnings: &mut Vec<String>,
    ) -> Parsed<Self> {
        let mut titles: Vec<String> = Vec::new();
        for title in header.iter().skip_while(|title| ["#", "//", "%"].contains(title)) {
            match titles.last_mut() {
                // Between spaces, `x (mm)` comes as two fields.
                Some(name) if title.starts_with(['(', '[']) => name.push_str(title),
                _ => titles.push((*title).to_owned()),
            }
        }
        let mut first_row = line + 1;
        let is_unit = |field: &&str| super::units::length(field.trim_matches(BRACKETS)).is_some();
        if let Some((units, line)) = below.filter(|(f, _)| numbers(f) < 3 && f.iter().any(is_unit))
        {
            for (title, unit) in titles.iter_mut().zip(units).filter(|(t, _)| !t.is_empty()) {
                *title += &format!(" ({})", unit.trim_matches(BRACKETS));
            }
            first_row = line + 1;
        }
        let columns = Columns::named(&titles, warnings)?;
        Ok(Self { columns, header, width: titles.len(), first_row })
    }

    fn without_header(
        head: &[(&str, usize)],
        separator: char,
        warnings: &mut Vec<String>,
    ) -> Parsed<Self> {
        let uncommented = head.iter().filter(|(line, _)| !is_comment(line));
        let lines: Vec<_> = uncommented.map(|&(line, at)| (fields(line, separator), at)).collect();
        let usual = lines.iter().rfind(|(fields, _)| numbers(fields) >= 3);
        let width = usual.map_or(3, |(fields, _)| fields.len());
        let start = lines.iter().position(|(fields, _)| is_row(fields, width)).unwrap_or(0);
        let (titles, rows) = lines.split_at(start);
        if let Some((names, line)) =
            titles.last().filter(|(f, _)| f.len() == width && separator != ' ')
        {
            Columns::named(names, warnings).map_err(|fault| fault.at(Place::Line(*line)))?;
        }
        if let Some((title, line)) = titles.iter().find(|(f, _)| !f[0].starts_with("sep=")) {
            warnings.push(format!("took {} on line {line} for a title", quoted(title.join(" "))));
        }

        let first_row = rows.first().map_or(1, |row| row.1);
        let value = |row: &[&str], index| row.get(index).and_then(|f: &&str| number(f.as_bytes()));
        let all = |test: &dyn Fn(&[&str]) -> bool| rows.iter().all(|(row, _)| test(row));
        let numbered = all(&|row| value(row, 0).is_some_and(|id| id.fract() == 0.0))
            && rows.windows(2).all(|pair| value(&pair[0].0, 0) < value(&pair[1].0, 0));
        let direction_at = |first: usize| {
            all(&|row| {
                let fibre =
                    DVec3::from_array([0, 1, 2].map(|k| value(row, first + k).unwrap_or(0.0)));
                (fibre.length() - 1.0).abs() < 0.02
            })
        };
        let (roles, names): (&[usize], _) = match width {
            3 => (&[0, 1, 2], None),
            4 if !numbered => (&[0, 1, 2, VOLUME], Some("volume")),
            6 if direction_at(3) => (&[0, 1, 2, FIBRE, 5, 6], Some("fibre")),
            7 if direction_at(4) && !numbered => (&[0, 1, 2, 3, 4, 5, 6], Some("volume, fibre")),
            _ => {
                let problem = format!(
                    "{width} columns with no header are ambiguous; add a line of names such as \
                     `id,x,y,z,volume`, and with decimal commas separate the fields by semicolons"
                );
                return Err(Fault::new(problem).at(Place::Line(first_row)));
            }
        };
        let assumed = |names| format!("with no header, took the columns for x, y, z, {names}");
        warnings.extend(names.map(assumed));
        let columns =
            Columns::at(std::array::from_fn(|role| roles.iter().position(|&r| r == role)));
        Ok(Self { columns, header: Vec::new(), width, first_row })
    }

    fn check_width(&self, row: &[&str]) -> Parsed<()> {
        // A short row is sound if only unused fields at its end are empty, which the values show.
        if row.len() <= self.width {
            return Ok(());
        }
        Err(Fault::new(format!(
            "the row has {} fields, not {}; correct it, and with decimal commas separate the \
             fields by semicolons",
            row.len(),
            self.width
        )))
    }
}

/// The decimal marks seen so far. With both in one table, one of them may group thousands.
#[derive(Default)]
struct DecimalMarks {
    point: bool,
    comma: bool,
    surely_decimal: bool,
}

impl DecimalMarks {
    fn read(&mut self, field: &str) -> Parsed<f64> {
        self.point |= field.contains('.');
        if let Some((before, after)) = field.trim_start_matches('-').split_once(',') {
            self.comma = true;
            self.surely_decimal |= after.len() != 3 || before.len() > 3 || before.starts_with('0');
        }
        if self.point && self.comma {
            return Err(Fault::new(format!(
                "{} is ambiguous, as the numbers use both points and commas; save them with one \
                 decimal mark and no grouping of thousands",
                quoted(field)
            )));
        }
        let found = Some(field.as_bytes()).filter(|field| !field.is_empty());
        found.and_then(number).ok_or_else(|| expected("a number", found))
    }
}

const BRACKETS: [char; 4] = ['(', ')', '[', ']'];

/// The fields of a line without quotes or padding, and without the empty ones at its end.
fn fields(line: &str, separator: char) -> Vec<&str> {
    let mut in_quotes = false;
    let ends_field = |c: char| {
        in_quotes ^= c == '"';
        !in_quotes && (c == separator || separator == ' ' && c.is_whitespace())
    };
    let padding = |c: char| c.is_whitespace() || c == '"' || c == '\'';
    let trimmed = line.split(ends_field).map(|field| field.trim_matches(padding));
    let mut fields: Vec<&str> = trimmed.filter(|f| separator != ' ' || !f.is_empty()).collect();
    fields.truncate(fields.iter().rposition(|field| !field.is_empty()).map_or(1, |last| last + 1));
    fields
}

fn numbers(fields: &[&str]) -> usize {
    fields.iter().filter(|field| number(field.as_bytes()).is_some()).count()
}

/// Whether a line is meant as a row, sound or not, and so must not be passed over as a title.
fn is_row(fields: &[&str], width: usize) -> bool {
    let numbers = numbers(fields);
    let starts_with_a_digit =
        fields[0].trim_start_matches(['-', '(']).starts_with(|c: char| c.is_ascii_digit());
    numbers >= 2 && numbers == fields.len()
        || fields.len() == width && (numbers >= 2 || starts_with_a_digit)
}

fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || SEPARATORS.contains(&c) || c == '"' || c == '\'')
}

fn is_comment(line: &str) -> bool {
    let line = line.trim_start();
    // A spreadsheet writes a failed formula as #N/A or #REF!, and that row is no comment.
    let failed = ["#N/A", "#REF!", "#DIV/0!", "#VALUE!", "#NUM!", "#NAME?"];
    (line.starts_with(['#', '%']) || line.starts_with("//"))
        && !failed.iter().any(|f| line.starts_with(f))
}
