//! `report`: the HTML page.

use std::path::{Path, PathBuf};

use replicarlo_common::experiment::Source;
use replicarlo_models::{keeps_rows, traits};
use replicarlo_report::{Provenance, Samples, write_page};

use super::results::warn_if_partial;
use crate::arguments::StoredRun;
use crate::failure::{Failure, Result};
use crate::output::{replace_file, unwritable, warn_of_failures};
use crate::selection::{Cells, Selection};
use crate::session::Session;
use crate::text::quoted;

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    stored: StoredRun,
    /// The HTML file to write
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    cells: Cells,
}

pub(super) async fn execute(arguments: &Arguments) -> Result {
    // It would be too easy to write the page over the experiment.
    let extension = arguments.output.extension().unwrap_or_default().to_ascii_lowercase();
    if extension != "html" && extension != "htm" {
        return Err(Failure::Usage("give --output a name that ends in .html".into()));
    }
    let (session, run) = Session::open_run(&arguments.stored).await?;
    let experiment = session.experiment(&run).await?;
    let results = session.results(&run, &arguments.selection, &arguments.cells).await?;
    warn_if_partial(&results);
    warn_of_failures(&results);
    let chosen = arguments.selection.choose(results)?;
    let mut samples = Samples::new(&chosen);
    if keeps_rows(&experiment) {
        let mut stored = session.rows(&run, experiment.cells()).await?;
        while let Some((cell, rows)) = stored.next().await? {
            let Some(cell) = chosen.results().place(cell) else { continue };
            samples.observe(cell, &rows);
            if !samples.wants_more_from(cell) {
                break;
            }
        }
    }

    let source = experiment.source();
    // The page gets passed around, and the folder is nobody else's business.
    let file_name = Path::new(&source.path).file_name().unwrap_or_default().to_string_lossy();
    let generator = match traits(&experiment).uses_generator {
        false => "the script language's own, one stream per replicate",
        true => experiment.settings().generator.name(),
    };
    let provenance = Provenance {
        command: command(&file_name, source),
        file_name: file_name.into(),
        experiment: source.text.clone(),
        files: source.files.iter().map(|(path, file)| (path.clone(), file.hash())).collect(),
        version: env!("CARGO_PKG_VERSION").into(),
        generator: generator.into(),
        environment: run.environment,
    };
    replace_file(&arguments.output, async |mut file| {
        write_page(&chosen, &provenance, &samples, &mut file)
            .map_err(|error| unwritable(&arguments.output, error))
    })
    .await?;
    tracing::info!("wrote {}", arguments.output.display());
    Ok(())
}

fn command(file_name: &str, source: &Source) -> String {
    let overrides = [("replicates", source.replicates), ("seed", source.seed)];
    let flags =
        overrides.into_iter().filter_map(|(flag, value)| Some(format!(" --{flag} {}", value?)));
    format!("replicarlo run {}{}", quoted(file_name), flags.collect::<String>())
}
