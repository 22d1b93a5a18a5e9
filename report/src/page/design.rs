//! What the study was: its own description, its model and its grid.

use replicarlo_common::results::Results;
use toml::{Table, Value};

use super::grid::Grid;
use crate::text::{self, printable_line};

const LEVELS_LISTED: usize = 50;
/// The experiment stands in full at the end of the page, so long settings are cut here.
const SETTINGS_LISTED: usize = 30;
const SETTING_WIDTH: usize = 200;

/// The comment with which the experiment opens, as one paragraph.
pub(super) fn description(experiment: &str) -> String {
    let comment = experiment.lines().map_while(|line| line.strip_prefix('#')).map(str::trim);
    let paragraph: Vec<_> = comment.take_while(|line| !line.is_empty()).collect();
    printable_line(&paragraph.join(" ").replace('`', ""))
}

/// The settings that all cells share, and then each grid key with its levels.
pub(super) fn entries(experiment: &str, results: &Results) -> Vec<(String, String)> {
    let document: Table = experiment.parse().unwrap_or_default();
    let setting = |(key, value): (&String, &Value)| {
        text::elide(&format!("{key} = {}", value.to_string().replace('"', "")), SETTING_WIDTH)
    };
    let section = |name: &str| {
        let settings = document.get(name)?.as_table()?.iter();
        let fixed = settings.filter(|(key, _)| !results.grid_keys.contains(key)).map(setting);
        let fixed: Vec<_> = fixed.collect();
        (!fixed.is_empty()).then(|| (format!("[{name}]"), text::some_of(&fixed, SETTINGS_LISTED)))
    };
    let grid = Grid::new(results, (0..results.cells.len()).collect());
    let keys = grid.factors.into_iter().map(|f| (f.key, text::some_of(&f.levels, LEVELS_LISTED)));
    let sections = ["model", "parameters", "data", "methods", "truth", "summary", "stop"];
    sections.into_iter().filter_map(section).chain(keys).collect()
}
