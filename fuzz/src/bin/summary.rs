//! Whatever decodes as rows or summaries can be merged, measured and encoded again.
#![no_main]

use replicarlo_common::measure::{figures, quantiles};
use replicarlo_common::portion::Portion;
use replicarlo_common::rows::Rows;
use replicarlo_common::summary::{Forest, Summary};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(portion) = Portion::decode(bytes) {
        merge_and_measure(portion);
    }
    let Ok(rows) = Rows::decode(bytes) else { return };
    let Some(portion) = Portion::from_rows(&rows) else { return };
    _ = portion.fingerprint(Some(&rows.slice(rows.start + rows.len as u64 / 2..rows.range().end)));
    // Rows may claim more failures than replicates, and their summaries are then refused.
    if let Ok(portion) = Portion::decode(&portion.encode()) {
        merge_and_measure(portion);
    }
    let mut scan = |visit: &mut dyn FnMut(&Rows)| {
        visit(&rows);
        Ok::<_, ()>(())
    };
    _ = quantiles(Summary::of(&rows).outcomes(), &[0.01, 0.5], &mut scan);
});

fn merge_and_measure(portion: Portion) {
    let again = Portion::decode(&portion.encode()).expect("what decoded once decodes again");
    assert_eq!(again.fingerprint(None), portion.fingerprint(None));
    let mut forest = Forest::default();
    for (node, summary) in portion.into_nodes() {
        // The copy stands as its sibling, so that a merge follows.
        forest.add(node.start ^ (node.end - node.start), summary.clone());
        forest.add(node.start, summary);
    }
    for figure in forest.total().outcomes().iter().flat_map(figures) {
        assert!(!figure.value.is_some_and(f64::is_nan) && figure.mcse.is_none_or(f64::is_finite));
    }
}
