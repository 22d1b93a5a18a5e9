//! How deeply a TOML text nests, found before any tree is built from it.
//!
//! The TOML library bounds brackets and dotted keys apart, but together they multiply, and a tree
//! that deep overflows the stack even as it is dropped.

use toml_parser::decoder::Encoding;
use toml_parser::parser::{EventReceiver, parse_document};
use toml_parser::{ErrorSink, Source, Span};

use crate::limits;

/// The offset at which `text` first nests deeper than [`limits::NESTING`], if it does. Each key of
/// a path and each list counts as a level. The text need not be valid.
pub fn too_deep(text: &str) -> Option<usize> {
    let mut gauge = Gauge::default();
    parse_document(&Source::new(text).lex().into_vec(), &mut gauge, &mut ());
    gauge.too_deep
}

#[derive(Default)]
struct Gauge {
    /// The depth of the current `[section]`.
    section: usize,
    /// The depth of what stands directly in each open bracket.
    open: Vec<usize>,
    /// The parts of the key whose value comes next.
    keys: usize,
    after_dot: bool,
    too_deep: Option<usize>,
}

impl Gauge {
    fn depth(&self) -> usize {
        self.open.last().unwrap_or(&self.section) + self.keys
    }

    /// Returns whether the parser may go on into the bracket.
    fn enter(&mut self, levels: usize, span: Span) -> bool {
        self.open.push(self.depth() + levels);
        self.keys = 0;
        self.check(span)
    }

    fn leave(&mut self) {
        self.open.pop();
        self.keys = 0;
    }

    fn check(&mut self, span: Span) -> bool {
        // Tables without keys are not valid, but the parser recurses into them all the same.
        if self.depth().max(self.open.len()) > limits::NESTING {
            self.too_deep.get_or_insert(span.start());
        }
        self.too_deep.is_none()
    }
}

impl EventReceiver for Gauge {
    fn std_table_open(&mut self, _: Span, _: &mut dyn ErrorSink) {
        self.section = 0;
    }

    fn array_table_open(&mut self, _: Span, _: &mut dyn ErrorSink) {
        self.section = 1;
    }

    fn std_table_close(&mut self, _: Span, _: &mut dyn ErrorSink) {
        self.section += std::mem::take(&mut self.keys);
    }

    fn array_table_close(&mut self, span: Span, errors: &mut dyn ErrorSink) {
        self.std_table_close(span, errors);
    }

    fn inline_table_open(&mut self, span: Span, _: &mut dyn ErrorSink) -> bool {
        self.enter(0, span)
    }

    fn inline_table_close(&mut self, _: Span, _: &mut dyn ErrorSink) {
        self.leave();
    }

    fn array_open(&mut self, span: Span, _: &mut dyn ErrorSink) -> bool {
        self.enter(1, span)
    }

    fn array_close(&mut self, _: Span, _: &mut dyn ErrorSink) {
        self.leave();
    }

    fn simple_key(&mut self, span: Span, _: Option<Encoding>, _: &mut dyn ErrorSink) {
        self.keys = if std::mem::take(&mut self.after_dot) { self.keys + 1 } else { 1 };
        self.check(span);
    }

    fn key_sep(&mut self, _: Span, _: &mut dyn ErrorSink) {
        self.after_dot = true;
    }
}

#[cfg(test)]
mod tests {
    use rand_xoshiro::Xoshiro256PlusPlus;
    use rand_xoshiro::rand_core::{Rng, SeedableRng};

    use super::super::document::{Item, Value, parse};
    use super::*;

    fn depth_of(item: &Item) -> usize {
        match &item.value {
            Value::List(items) => 1 + items.iter().map(depth_of).max().unwrap_or(0),
            Value::Table(entries) => entries.iter().map(|e| 1 + depth_of(&e.1)).max().unwrap_or(0),
            _ => 0,
        }
    }

    /// A valid text of exactly this depth, in a random mixture of the ways to nest.
    fn nested(depth: usize, random: &mut impl Rng) -> String {
        let path = |parts: usize| vec!["a"; parts].join(".");
        let mut below = |bound: usize| random.next_u32() as usize % bound;
        let (section, key) = (1 + below(20), 1 + below(20));
        let mut text = format!("x = [[1], {{ y = 1.5 }}]\n[{}]\n{} = ", path(section), path(key));
        let (mut left, mut closers) = (depth - section - key, String::new());
        while left > 0 {
            let parts = below(left.min(70) + 1);
            text +=
                &if parts == 0 { "[2.5, ".into() } else { format!("{{z = 1, {} = ", path(parts)) };
            closers.insert(0, if parts == 0 { ']' } else { '}' });
            left -= parts.max(1);
        }
        text + "1" + &closers
    }

    #[test]
    fn every_way_of_nesting_counts_towards_one_limit() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        for _ in 0..200 {
            let entries = parse("e.toml", &nested(limits::NESTING, &mut random)).unwrap().entries;
            assert_eq!(depth_of(&Item { line: 1, value: Value::Table(entries) }), limits::NESTING);
            let problem = parse("e.toml", &nested(limits::NESTING + 1, &mut random)).err().unwrap();
            assert_eq!(problem.line, Some(3));
            assert!(problem.message.contains("more than 80 levels"), "{problem}");
        }
    }

    #[test]
    fn no_repetition_of_pieces_overflows_a_small_stack() {
        let dotted = "a.".repeat(70);
        let pieces = ["{", "[", "]", "}", "a", ".", "=", "a=", ",", "\n", "'", "1", "[[", &dotted];
        let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
        let mut piece = || pieces[random.next_u32() as usize % pieces.len()];
        let mut texts: Vec<_> = (0..1_500)
            .map(|i| format!("a={}", (0..=i % 5).map(|_| piece()).collect::<String>().repeat(150)))
            .collect();
        texts.push(format!("a={}1{}", format!("{{{dotted}a=").repeat(70), "}".repeat(70)));
        texts.extend(["[", "{", "{a=", "[{a="].map(|open| format!("a={}", open.repeat(100_000))));
        let parse_all = move || texts.iter().filter(|text| parse("e.toml", text).is_err()).count();
        let thread = std::thread::Builder::new().stack_size(512 * 1024).spawn(parse_all);
        assert!(thread.unwrap().join().unwrap() > 1_000);
    }
}
