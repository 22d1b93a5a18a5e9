//! The manual tells the truth: its commands run, and its output is real.

use std::fs;
use std::path::Path;

use replicarlo_common::limits;

use crate::support::{BINARY, Process, Sandbox};

fn repository_file(path: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

/// Follows a page as a reader would. A `toml` block is saved as study.toml, or appended to it if
/// it begins with a section; an `sh` block is run; a `text` block must be in the last one's output.
/// `.ci/run` runs the lines that call cargo.
fn follow(page: &str) -> Sandbox {
    let (sandbox, text) = (Sandbox::new(), repository_file(page));
    let folder = Path::new(BINARY).parent().unwrap().display();
    let path = format!("{folder}:{}", std::env::var("PATH").unwrap());
    let mut output = String::new();
    for (language, block) in
        text.split("```").skip(1).step_by(2).map(|b| b.split_once('\n').unwrap())
    {
        match language {
            "toml" if block.starts_with('[') => {
                sandbox.write("study.toml", sandbox.read("study.toml") + block)
            }
            "toml" => sandbox.write("study.toml", block),
            "sh" => {
                let lines: Vec<_> =
                    block.lines().filter(|line| !line.starts_with("cargo ")).collect();
                let mut shell = sandbox.program("sh");
                output = Process::start(shell.env("PATH", &path).args(["-ec", &lines.join("\n")]))
                    .wait()
                    .success();
            }
            "text" => assert!(
                output.contains(block),
                "{page} shows\n{block}\nbut the output is\n{output}"
            ),
            _ => {}
        }
    }
    sandbox
}

#[test]
fn the_readme_can_be_followed() {
    assert_eq!(follow("README.md").last_run(".replicarlo")["state"], "complete");
}

#[test]
fn the_first_study_can_be_followed() {
    assert!(follow("docs/first-study.md").read("study.html").contains("<svg"));
}

#[test]
fn every_link_between_pages_leads_somewhere() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let listed = ["docs", "docs/methods"]
        .into_iter()
        .flat_map(|folder| fs::read_dir(root.join(folder)).unwrap());
    let pages = listed
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end == "md"));
    for page in pages.chain([root.join("README.md")]) {
        let text = fs::read_to_string(&page).unwrap();
        let prose: String = text.split("```").step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for link in links.filter(|link| !link.contains("://")) {
            assert!(
                page.parent().unwrap().join(link).exists(),
                "{} links to {link}",
                page.display()
            );
        }
    }
}

#[test]
fn the_limits_meet_what_is_promised_and_are_all_documented() {
    const {
        assert!(
            limits::CELLS >= 100_000
                && limits::REPLICATES >= 1 << 40
                && limits::FILES_BYTES >= 256 << 20
        )
    };
    let (source, page) =
        (repository_file("common/src/limits.rs"), repository_file("docs/limits.md"));
    for name in source.lines().filter_map(|line| line.split_once(" const ")?.1.split(':').next()) {
        assert!(page.contains(&format!("`{name}`")), "docs/limits.md lacks {name}");
    }
}

#[test]
fn every_command_and_flag_is_documented() {
    let (sandbox, page) = (Sandbox::new(), repository_file("docs/commands.md"));
    let help = sandbox.ok("--help");
    let listed =
        help.lines().skip_while(|line| *line != "Commands:").take_while(|line| !line.is_empty());
    let commands = listed
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|name| !["", "help"].contains(name));
    for command in commands {
        assert!(page.contains(&format!("`{command}")), "docs/commands.md lacks {command}");
        let help = sandbox.ok(&format!("{command} --help"));
        for flag in
            help.split([' ', ',', '\n']).filter(|word| word.starts_with("--") && *word != "--help")
        {
            assert!(page.contains(flag), "docs/commands.md lacks {flag}");
        }
    }
}
