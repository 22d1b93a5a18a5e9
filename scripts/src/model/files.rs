//! Where a script and its files stand in its working directory.

use std::collections::BTreeMap;

use replicarlo_common::experiment::{Field, File, Source};
use replicarlo_common::{Hash, Problem};

/// The script stands at the top. A file keeps the path that the experiment spells, and one from the
/// script's own folder is found by its path from there too.
pub(super) struct Folder<'a> {
    source: &'a Source,
    /// The components of the path to the script's folder.
    script_folder: Vec<&'a str>,
    files: BTreeMap<String, File>,
}

impl<'a> Folder<'a> {
    pub(super) fn new(source: &'a Source) -> Self {
        Self { source, script_folder: Vec::new(), files: BTreeMap::new() }
    }

    /// Gives the script's name in the working directory, and the hash of its content.
    pub(super) fn add_script(&mut self, field: Field<'a>) -> Result<(&'a str, Hash), Problem> {
        let (path, file) = field.file()?;
        self.script_folder = components(path);
        let name = self.script_folder.pop().filter(|name| stays_inside(&[name]));
        let name = name.ok_or_else(|| field.expected("the path of a file"))?;
        self.files.insert(name.into(), file.clone());
        Ok((name, file.hash()))
    }

    /// Whether a file or folder came with the experiment under `path`.
    pub(super) fn has(&self, path: &str) -> bool {
        self.shipped(path).next().is_some()
    }

    /// Adds the file, or all of the folder, that `field` names.
    pub(super) fn add(&mut self, field: Field<'a>) -> Result<(), Problem> {
        let named = field.text()?;
        if !self.has(named) {
            return field.file().map(drop);
        }
        for (path, file) in self.shipped(named) {
            let spelt = components(path);
            let from_script = spelt.strip_prefix(self.script_folder.as_slice());
            let places = [Some(spelt.as_slice()), from_script].into_iter().flatten();
            let places: Vec<_> = places.filter(|place| stays_inside(place)).collect();
            if places.is_empty() {
                let remedy = "copy or link it into the experiment's folder, and give that path";
                let message = format!("`{path}` lies outside the experiment's folder");
                return Err(field.problem(message, remedy));
            }
            for place in places {
                self.place(place, file).map_err(|taken| {
                    let message = format!("two files would both be `{taken}` beside the script");
                    field.problem(message, "rename one of them")
                })?;
            }
        }
        Ok(())
    }

    pub(super) fn into_files(self) -> BTreeMap<String, File> {
        self.files
    }

    fn shipped(&self, path: &str) -> impl Iterator<Item = (&'a String, &'a File)> + use<'a> {
        let files = &self.source.files;
        let inside = (!path.is_empty()).then(|| within(files, path.trim_end_matches('/')));
        files.get_key_value(path).into_iter().chain(inside.into_iter().flatten())
    }

    /// Fails with the path that another file or a folder has taken.
    fn place(&mut self, place: &[&str], file: &File) -> Result<(), String> {
        let mut parents = (1..place.len()).map(|depth| place[..depth].join("/"));
        if let Some(parent) = parents.find(|parent| self.files.contains_key(parent)) {
            return Err(parent);
        }
        let path = place.join("/");
        let is_folder = within(&self.files, &path).next().is_some();
        if is_folder || self.files.get(&path).is_some_and(|held| held.hash() != file.hash()) {
            return Err(path);
        }
        self.files.insert(path, file.clone());
        Ok(())
    }
}

fn within<'a>(
    files: &'a BTreeMap<String, File>,
    folder: &str,
) -> impl Iterator<Item = (&'a String, &'a File)> + use<'a> {
    // '0' is the character after '/'.
    files.range(format!("{folder}/")..format!("{folder}0"))
}

/// An absolute path's first component is "/".
fn components(path: &str) -> Vec<&str> {
    let names = path.split('/').filter(|name| !matches!(*name, "" | "."));
    path.starts_with('/').then_some("/").into_iter().chain(names).collect()
}

fn stays_inside(components: &[&str]) -> bool {
    let plain = |name: &&str| !matches!(*name, "/" | "..") && !name.contains('\0');
    !components.is_empty() && components.iter().all(plain)
}
