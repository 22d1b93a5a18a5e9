//! The design points: a two-level factorial or fraction, or the user's own columns.

use replicarlo_common::experiment::{Field, Keys, Written};
use replicarlo_common::text::abridged;
use replicarlo_common::{Problem, limits};

/// I is the identity in a defining relation, so it names no factor.
const LETTERS: &str = "ABCDEFGHJKLMNOPQRSTUVWXYZ";

/// The level of each factor at each of n points.
#[derive(Debug, Clone)]
pub(crate) struct Design {
    pub(crate) names: Vec<String>,
    /// One for each name, all of one length.
    pub(crate) columns: Vec<Vec<f64>>,
    /// Doubts about the file that it was read from.
    pub(crate) notices: Vec<String>,
}

impl Design {
    /// Reads `factors` and `generators`, or else `design`.
    pub(crate) fn read(keys: &Keys<'_>) -> Result<Self, Problem> {
        let Some(design) = keys.get("design") else {
            let factors = keys.require("factors", "3").map_err(|mut problem| {
                problem.remedy += ", or give your own points as `design`";
                problem
            })?;
            return Self::two_level(factors, keys.get("generators"));
        };
        match keys.get("factors").or(keys.get("generators")) {
            None => Self::from_columns(design),
            Some(other) => Err(other.problem(
                format!("`{}` and `design` both describe the design", other.key()),
                "keep `factors` for a two-level design, or `design` for your own points",
            )),
        }
    }

    /// Reads a CSV file or a table of columns.
    pub(crate) fn from_columns(field: Field<'_>) -> Result<Self, Problem> {
        let design = match field.written() {
            Written::Text(_) => Self::from_file(field)?,
            Written::Table(columns) if !columns.is_empty() => Self::from_table(&columns)?,
            _ => return Err(field.expected("a CSV path, or columns such as { dose = [1, 2, 4] }")),
        };
        let n = design.points();
        if !(1..=limits::DESIGN_POINTS).contains(&n) {
            let remedy = format!("give 1 to {} points", limits::DESIGN_POINTS);
            return Err(field.problem(format!("the design has n = {n} points"), remedy));
        }
        if design.names.iter().any(|name| name.trim().is_empty()) {
            return Err(field.problem("a column of the design has no name", "name every column"));
        }
        Ok(design)
    }

    /// n.
    pub(crate) fn points(&self) -> usize {
        self.columns[0].len()
    }

    pub(crate) fn column(&self, name: &str) -> Option<&[f64]> {
        self.names.iter().position(|known| known == name).map(|index| &self.columns[index][..])
    }

    fn from_file(field: Field<'_>) -> Result<Self, Problem> {
        let (path, table) = (field.text()?, field.data_table()?);
        let names = table.names().ok_or_else(|| {
            let remedy = "start the file with a row that names each factor";
            Problem::new(path, Some(1), "the design's columns have no names", remedy)
        })?;
        let all: Vec<_> = (0..table.width()).collect();
        let columns = all.iter().map(|&index| Ok(table.shared_column(index)?.to_vec()));
        let columns = columns.collect::<Result<_, Problem>>()?;
        Ok(Self { names: names.to_vec(), columns, notices: table.notices(&all) })
    }

    fn from_table(fields: &[Field<'_>]) -> Result<Self, Problem> {
        let mut columns: Vec<Vec<f64>> = Vec::new();
        for field in fields {
            columns.push(field.list().into_iter().map(Field::number).collect::<Result<_, _>>()?);
            let (n, len) = (columns[0].len(), columns[columns.len() - 1].len());
            if len != n {
                let (name, first) = (field.key(), fields[0].key());
                let message =
                    format!("the column `{name}` has {len} values, but `{first}` has {n}");
                return Err(field.problem(message, "give every column one value for each point"));
            }
        }
        Ok(Self {
            names: fields.iter().map(|field| field.key().into()).collect(),
            columns,
            notices: Vec::new(),
        })
    }

    /// The factors that no generator defines run in standard order.
    fn two_level(factors: Field<'_>, generators: Option<Field<'_>>) -> Result<Self, Problem> {
        let letters = &LETTERS[..factors.size(1..=LETTERS.len())?];
        let mut rules: Vec<Rule<'_>> = Vec::new();
        for field in generators.map(Field::list).unwrap_or_default() {
            let rule = Rule::parse(field, letters)?;
            if rules.iter().any(|earlier| earlier.factor == rule.factor) {
                let message = format!("two generators define {}", &letters[rule.factor..][..1]);
                return Err(field.problem(message, "remove one of them"));
            }
            rules.push(rule);
        }
        let basic = (0..letters.len()).filter(|&factor| rules.iter().all(|r| r.factor != factor));
        let n = 1usize << (letters.len() - rules.len());
        if n > limits::DESIGN_POINTS {
            let (limit, most) = (limits::DESIGN_POINTS, limits::DESIGN_POINTS.ilog2());
            return Err(factors.problem(
                format!("the design has n = {n} points, and the limit is {limit}"),
                format!("use at most {most} factors, or define the others by `generators`"),
            ));
        }
        let mut columns = vec![Vec::new(); letters.len()];
        for (bit, factor) in basic.enumerate() {
            columns[factor] = (0..n).map(|i| if i >> bit & 1 == 0 { -1.0 } else { 1.0 }).collect();
        }
        for Rule { field, factor, sign, word } in rules {
            if let Some(&undefined) = word.iter().find(|&&other| columns[other].is_empty()) {
                let message =
                    format!("{} is used before it is defined", &letters[undefined..][..1]);
                return Err(field.problem(message, "write it in factors that no generator defines"));
            }
            let level =
                |i: usize| word.iter().fold(sign, |level, &other| level * columns[other][i]);
            columns[factor] = (0..n).map(level).collect();
        }
        Ok(Self {
            names: letters.chars().map(String::from).collect(),
            columns,
            notices: Vec::new(),
        })
    }
}

/// A generator such as `F=-ABC`: one factor as the signed product of others.
struct Rule<'a> {
    field: Field<'a>,
    factor: usize,
    sign: f64,
    word: Vec<usize>,
}

impl<'a> Rule<'a> {
    fn parse(field: Field<'a>, letters: &str) -> Result<Self, Problem> {
        let malformed = || field.expected("generators such as [\"D=ABC\", \"E=-AB\"]");
        let text = field.text().map_err(|_| malformed())?;
        let text = text.replace(|c: char| c.is_whitespace() || "*:+".contains(c), "");
        let (left, right) = text.split_once('=').ok_or_else(malformed)?;
        let (sign, right) = right.strip_prefix('-').map_or((1.0, right), |rest| (-1.0, rest));
        if left.chars().count() != 1 || right.is_empty() {
            return Err(malformed());
        }
        let mut word = Vec::new();
        for letter in left.chars().chain(right.chars()) {
            let shown = abridged(&text, 60);
            let factor = letters.find(letter).ok_or_else(|| {
                let message = format!("the generator `{shown}` names {letter}, which is no factor");
                field.problem(message, format!("use the letters {letters}, or raise `factors`"))
            })?;
            if word.contains(&factor) {
                let message = format!("the generator `{shown}` names {letter} twice");
                return Err(field.problem(message, "name each factor at most once"));
            }
            word.push(factor);
        }
        Ok(Self { field, factor: word.remove(0), sign, word })
    }
}
