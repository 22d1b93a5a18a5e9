//! The manual tells the truth: its commands run, and its output is real.

mod limits;
mod links;

use std::collections::HashSet;
use std::fs;
use std::path::Path;

use crate::support::{BINARY, Process, Sandbox};

fn repository_file(path: &str) -> String {
    fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(path)).unwrap()
}

/// Follows a page as a reader would. A `toml` block is saved as study.toml, or appended to it if
/// it begins with a section; an `sh` block is run; a `text` block must be in the last one's output.
/// `.ci/run` runs the lines that call cargo.
fn follow(page: &str) -> Sandbox {
    follow_part(page, &repository_file(page))
}

fn follow_part(page: &str, text: &str) -> Sandbox {
    let sandbox = Sandbox::new();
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
fn the_power_curve_can_be_followed() {
    assert!(follow("docs/power-curve.md").read("study.html").contains("<svg"));
}

#[test]
fn the_first_study_can_be_followed() {
    assert!(follow("docs/first-study.md").read("study.html").contains("<svg"));
}

#[test]
fn the_table_on_the_page_of_results_is_real() {
    let page = repository_file("docs/results.md");
    let (_, section) = page.split_once("\n## Tables\n").unwrap();
    let introduction = section.split("\n#").next().unwrap();
    assert!(introduction.contains("```text"));
    follow_part("docs/results.md", introduction);
}

/// Whole words, so that `--allow-scripts` does not pass for `--all`.
fn flags(text: &str) -> HashSet<&str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
    words
        .filter(|word| word.starts_with("--") && !word.starts_with("---") && word.len() > 2)
        .collect()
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
    let quoted: HashSet<_> =
        page.split('`').skip(1).step_by(2).filter_map(|code| code.split(' ').next()).collect();
    let mut helps = help.clone();
    for command in commands {
        assert!(quoted.contains(command), "docs/commands.md lacks {command}");
        helps += &sandbox.ok(&format!("{command} --help"));
    }
    let (mut real, mut documented) = (flags(&helps), flags(&page));
    for flags in [&mut real, &mut documented] {
        flags.retain(|flag| !["--help", "--version"].contains(flag));
    }
    assert!(real.contains("--all"), "the help is not understood");
    let (missing, unreal) = (&real - &documented, &documented - &real);
    assert!(missing.is_empty(), "docs/commands.md lacks {missing:?}");
    assert!(unreal.is_empty(), "no command has {unreal:?}");
}
