//! Generates the API's code with protox, so that no `protoc` is needed.

use std::path::PathBuf;

use prost::Message;

/// prost derives `Eq` and `Hash` for no message that holds a list of messages. These have them all
/// the same, as callers of version 0.1.0 may rely on them.
const HASHABLE: [&str; 6] =
    ["Hello", "Provenance", "Ready", "ResultPiece", "SubmitResponse", "WorkerMessage"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=replicarlo");
    let files = ["replicarlo/v1/client.proto", "replicarlo/v1/worker.proto"];
    let descriptors = protox::compile(files, ["."])?;
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(out.join("descriptors.bin"), descriptors.encode_to_vec())?;
    let mut builder = tonic_prost_build::configure().build_transport(false);
    for message in HASHABLE {
        builder =
            builder.type_attribute(format!(".replicarlo.v1.{message}"), "#[derive(Eq, Hash)]");
    }
    builder.compile_fds(descriptors)?;
    Ok(())
}
