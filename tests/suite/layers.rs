//! Imports go one way. `docs/architecture.md` has the layers.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// From the lowest. Each may use only those before it.
const LAYERS: [&str; 12] = [
    "base", "math", "data", "backend", "model", "score", "schedule", "job", "engine", "format",
    "io", "report",
];
/// Its types are defined in terms of each other, so it counts as one module.
const UNDIVIDED: &str = "model::interface";

/// A path from the crate's root.
type Name = Vec<String>;

/// The source of a crate, tests aside.
#[derive(Default)]
struct Crate {
    modules: BTreeSet<Name>,
    /// Each module with each path that it mentions.
    uses: BTreeSet<(Name, Name)>,
    /// What a name that a module imports stands for.
    aliases: BTreeMap<Name, Name>,
}

impl Crate {
    /// From each file's path within the crate, and its text.
    fn new(files: &[(String, String)]) -> Self {
        let module_of = |path: &str| -> Name {
            let parts = path.trim_end_matches(".rs").split('/');
            parts.filter(|part| !["mod", "lib", "main"].contains(part)).map(String::from).collect()
        };
        let mut source = Self {
            modules: files.iter().map(|(path, _)| module_of(path)).collect(),
            ..Self::default()
        };
        for (path, text) in
            files.iter().filter(|(path, _)| !module_of(path).contains(&"tests".into()))
        {
            source.scan(&module_of(path), &module_of(path), text.parse().unwrap());
        }
        source
    }

    /// Notes the paths in `code`, which stands in the module `scope` of the file `module`.
    fn scan(&mut self, module: &Name, scope: &Name, code: TokenStream) {
        let tokens: Vec<_> = code.into_iter().collect();
        let word = |index: usize| tokens.get(index).map(word_of).unwrap_or_default();
        let mut index = 0;
        while index < tokens.len() {
            let is_import = index > 0 && word(index - 1) == "use";
            if word(index) == "#"
                && tokens
                    .get(index + 1)
                    .is_some_and(|next| next.to_string().replace(' ', "").contains("cfg(test)"))
            {
                index += tokens[index..].iter().position(ends_item).unwrap();
            } else if word(index) == "pub"
                && matches!(tokens.get(index + 1), Some(TokenTree::Group(_)))
            {
                index += 1;
            } else if let ("mod", Some(TokenTree::Group(body))) =
                (&*word(index), tokens.get(index + 2))
            {
                self.scan(module, &joined(scope, &word(index + 1)), body.stream());
                index += 2;
            } else if let TokenTree::Group(group) = &tokens[index] {
                self.scan(module, scope, group.stream());
            } else if self.starts_path(scope, &word(index))
                && (is_import || word(index + 1) + &word(index + 2) == "::")
            {
                let (paths, length) = paths(scope, &tokens[index..]);
                for path in paths {
                    if let Some(last) = path.last().filter(|_| is_import) {
                        self.aliases.insert(joined(scope, last), path.clone());
                    }
                    self.uses.insert((module.clone(), path));
                }
                index += length - 1;
            }
            index += 1;
        }
    }

    fn starts_path(&self, scope: &Name, word: &str) -> bool {
        ["crate", "super", "self"].contains(&word) || self.modules.contains(&joined(scope, word))
    }

    /// The module that defines what `path` names, however often that is exported again.
    fn home(&self, path: &[String]) -> Name {
        let depth = (0..=path.len()).rfind(|&depth| self.modules.contains(&path[..depth])).unwrap();
        match path.get(..=depth).and_then(|name| self.aliases.get(name)) {
            Some(target) if target[..] != path[..=depth] => {
                self.home(&[target, &path[depth + 1..]].concat())
            }
            _ => path[..depth].to_vec(),
        }
    }

    /// Imports of a higher layer, or through the crate's root, and files that are in no layer.
    fn upward_imports(&self) -> Vec<String> {
        let height = |name: &Name| {
            LAYERS.iter().position(|layer| name.first().is_some_and(|own| own == layer))
        };
        let loose =
            self.modules.iter().filter(|module| !module.is_empty() && height(module).is_none());
        let is_upward = |(module, path): &&(Name, Name)| {
            !module.is_empty() && (height(path).is_none() || height(path) > height(module))
        };
        let describe = |(module, path): &(Name, Name)| {
            format!("{} uses crate::{}", module.join("::"), path.join("::"))
        };
        let loose = loose.map(|module| format!("{} is in no layer", module.join("::")));
        loose.chain(self.uses.iter().filter(is_upward).map(describe)).collect()
    }

    /// The imports that lie on a cycle among sibling modules, at any depth.
    fn cycles(&self) -> Vec<String> {
        let mut edges = BTreeSet::new();
        for (module, path) in &self.uses {
            let home = self.home(path);
            let shared = module.iter().zip(&home).take_while(|(a, b)| a == b).count();
            if shared < module.len().min(home.len()) && module[..shared].join("::") != UNDIVIDED {
                edges.insert([module, &home].map(|name| name[..=shared].join("::")));
            }
        }
        loop {
            let before = edges.clone();
            edges.retain(|[from, to]| {
                before.iter().any(|[_, end]| end == from)
                    && before.iter().any(|[start, _]| start == to)
            });
            if edges == before {
                return edges.iter().map(|edge| edge.join(" uses ")).collect();
            }
        }
    }
}

fn word_of(token: &TokenTree) -> String {
    if matches!(token, TokenTree::Group(_)) { String::new() } else { token.to_string() }
}

fn ends_item(token: &TokenTree) -> bool {
    word_of(token) == ";"
        || word_of(token) == ","
        || matches!(token, TokenTree::Group(group) if group.delimiter() == Delimiter::Brace)
}

fn joined(name: &[String], part: &str) -> Name {
    [name, &[part.to_owned()]].concat()
}

/// The paths that the first of `tokens` spell from within `scope`, and how many tokens that takes.
fn paths(scope: &Name, tokens: &[TokenTree]) -> (Vec<Name>, usize) {
    /// A part of a path, and the two colons after it.
    const STRIDE: usize = 3;
    let mut path = scope.clone();
    for (index, token) in tokens.iter().enumerate().step_by(STRIDE) {
        match (token, &*word_of(token)) {
            (TokenTree::Group(group), _) => {
                let inner: Vec<_> = group.stream().into_iter().collect();
                let branches =
                    inner.split(|token| word_of(token) == ",").filter(|branch| !branch.is_empty());
                return (branches.flat_map(|branch| paths(&path, branch).0).collect(), index + 1);
            }
            (_, "crate") => path.clear(),
            (_, "super") => drop(path.pop()),
            (TokenTree::Ident(_), part) if part != "self" => path.push(part.into()),
            _ => {}
        }
        if tokens[index + 1..].iter().take(2).map(word_of).collect::<String>() != "::" {
            return (vec![path], index + 1);
        }
    }
    (vec![path], tokens.len())
}

/// The Rust files under `folder` of the repository, but for those of the command.
fn files(folder: &str) -> Vec<(String, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder);
    let mut waiting = vec![root.clone()];
    let mut files = Vec::new();
    while let Some(path) = waiting.pop() {
        if path.is_dir() && !path.ends_with("bin") {
            waiting.extend(fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let name = path.strip_prefix(&root).unwrap().display().to_string().replace('\\', "/");
            files.push((name, fs::read_to_string(path).unwrap()));
        }
    }
    files
}

#[test]
fn each_layer_uses_only_those_below_it() {
    assert_eq!(Crate::new(&files("src")).upward_imports(), [""; 0]);
}

#[test]
fn no_modules_form_a_cycle() {
    for folder in ["src", "src/bin/kernelcast"] {
        assert_eq!(Crate::new(&files(folder)).cycles(), [""; 0], "{folder}");
    }
}

#[test]
fn only_the_format_has_serde_derives() {
    let derives = |text: &str| {
        let mut words = text.split(|c: char| !c.is_alphanumeric());
        words.any(|word| ["Serialize", "Deserialize"].contains(&word))
    };
    let found = files("src")
        .into_iter()
        .filter(|(path, text)| !path.starts_with("format/") && derives(text));
    assert_eq!(found.map(|(path, _)| path).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn every_way_to_import_upwards_is_caught() {
    let with = |path: &str, code: &str| {
        let mut files = files("src");
        match files.iter_mut().find(|(own, _)| own == path) {
            Some((_, text)) => text.push_str(code),
            None => files.push((path.into(), code.into())),
        }
        Crate::new(&files)
    };
    for (code, path) in [
        ("use crate::engine::Engine;", "engine::Engine"),
        ("use crate::Engine;", "Engine"),
        ("use crate::{base::Error, io::{Format as F}};", "io::Format"),
        ("use crate::*;", ""),
        ("use crate as root;", ""),
        ("use super::super::job;", "job"),
        ("fn f() { println!(\"{:?}\", crate::Plan::new(1)); }", "Plan::new"),
        ("mod inner { use super::super::super::model::Grid; }", "model::Grid"),
    ] {
        assert_eq!(
            with("data/panel.rs", code).upward_imports(),
            [format!("data::panel uses crate::{path}")]
        );
    }
    assert_eq!(with("helpers.rs", "").upward_imports(), ["helpers is in no layer"]);
    assert!(
        with("data/time.rs", "use super::Panel;")
            .cycles()
            .contains(&"data::time uses data::panel".into())
    );
}
