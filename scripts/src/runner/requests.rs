//! What a worker says to a program: lines of tab-separated fields.

use std::fmt::Write;
use std::ops::Range;

use serde_json::{Map, Value, json};

use super::streams;
use crate::model::{Language, Script, r_string};

/// Sets the parameters of the replicates that follow. An adapter is first told of the study.
pub(super) fn cell(script: &Script) -> String {
    let pairs = script.parameters.iter().map(|(name, value)| format!("\t{name}\t{value}"));
    let study = match script.program.language {
        Language::Python => format!("study\t{}\n", study_as_json(script)),
        Language::R => format!("study\t{}\n", study_as_r(script)),
        Language::Command => String::new(),
    };
    format!("{study}cell{}\n", pairs.collect::<String>())
}

/// A command gets a line for each call. The adapters step from stream to stream themselves.
pub(super) fn calls(script: &Script, calls: Range<u64>) -> String {
    let (mut lines, first) = (String::new(), calls.start);
    let words = |call| streams::words(script, call).join("\t");
    if script.program.language == Language::Command {
        calls.for_each(|call| _ = writeln!(lines, "replicate\t{call}\t{}", words(call)));
        return lines;
    }
    if !script.methods.is_empty() {
        let seeds = calls.clone().flat_map(|call| streams::method_words(script, call));
        _ = writeln!(lines, "seeds\t{first}\t{}", seeds.collect::<Vec<_>>().join("\t"));
    }
    _ = writeln!(lines, "replicates\t{first}\t{}\t{}", calls.end - first, words(first));
    lines
}

/// Asks an adapter to load these packages, and to say that it is ready again.
pub(super) fn inspect<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let plain = names.filter(|name| name.chars().all(|c| c.is_alphanumeric() || "._".contains(c)));
    format!("inspect{}\n", plain.flat_map(|name| ["\t", name]).collect::<String>())
}

/// The parameters that the function need not take, as `[truth]` has a use for them.
fn spare(script: &Script) -> impl Iterator<Item = &str> {
    script.truths.0.iter().filter_map(|truth| truth.parameter.as_deref())
}

fn study_as_json(script: &Script) -> Value {
    let methods = script.methods.iter().map(|method| {
        let own = method.arguments.iter().map(|(name, text)| (name.clone(), json!(text)));
        json!([method.name, method.function, own.collect::<Map<_, _>>()])
    });
    let (methods, spare): (Value, Value) = (methods.collect(), spare(script).collect());
    json!({ "alpha": script.alpha, "size": script.batch, "methods": methods, "spare": spare })
}

fn study_as_r(script: &Script) -> String {
    let list = |entries: Vec<String>| format!("list({})", entries.join(","));
    let entry = |name: &str, value: &str| format!("{}={value}", r_string(name));
    let methods = script.methods.iter().map(|method| {
        let own = list(method.arguments.iter().map(|(name, value)| entry(name, value)).collect());
        entry(&method.name, &format!("list(name={},arguments={own})", r_string(&method.function)))
    });
    let size = script.batch.map_or("NULL".into(), |size| size.to_string());
    let (methods, spare) = (list(methods.collect()), list(spare(script).map(r_string).collect()));
    format!("list(size={size},methods={methods},spare=unlist({spare}))")
}
