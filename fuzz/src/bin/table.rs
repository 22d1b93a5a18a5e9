//! Any bytes are either refused with a problem, or give whole columns of finite numbers.
#![no_main]

use replicarlo_common::table::Table;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(table) = Table::read("x.csv", bytes) else { return };
    assert!(table.names().is_none_or(|names| names.len() == table.width()));
    for column in (0..table.width()).filter_map(|index| table.column(index).ok()) {
        assert!(column.len() == table.rows() && column.iter().all(|value| value.is_finite()));
    }
    _ = (table.matrix(), table.variable(0), table.notices(&[0]));
});
