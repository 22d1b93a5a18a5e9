//! Embeds the files of `examples/`, for `replicarlo init`.

use std::path::PathBuf;
use std::{env, fs};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=examples");
    let mut entries = Vec::new();
    for entry in fs::read_dir("examples")? {
        let entry = entry?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if entry.file_type()?.is_file() && !name.starts_with('.') {
            let path = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/examples/\", {name:?})");
            entries.push(format!("({name:?}, include_str!({path}))"));
        }
    }
    entries.sort();
    let list = format!("&[{}]", entries.join(", "));
    Ok(fs::write(PathBuf::from(env::var("OUT_DIR")?).join("examples.rs"), list)?)
}
