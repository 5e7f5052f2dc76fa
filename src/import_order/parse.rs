//! Finds the modules of a crate and the paths that each one names. It reads tokens, not a syntax tree.

use std::collections::{BTreeMap, BTreeSet};

use regex_lite::Regex;

/// The segments of a path. A module's own path starts with `crate`.
pub type Segments = Vec<String>;

/// One leaf of a `use` tree.
pub struct Import {
    /// The name that it binds, or `*`.
    pub name: String,
    pub path: Segments,
    pub is_reexport: bool,
}

/// What a module declares and names outside its `#[cfg(test)]` items.
#[derive(Default)]
pub struct ParsedModule {
    /// In the order of their declarations.
    pub children: Vec<String>,
    pub items: BTreeSet<String>,
    pub imports: Vec<Import>,
    /// The paths and the capitalised names in its code.
    pub mentions: BTreeSet<Segments>,
}

/// Follows the `mod` declarations from the root. `read` gives the source of a module that has its own file.
pub fn parse_crate(read: &dyn Fn(&[String]) -> String) -> BTreeMap<Segments, ParsedModule> {
    let (mut modules, root) = (BTreeMap::new(), vec!["crate".to_owned()]);
    parse_module(&tokens(&read(&root)), root, read, &mut modules);
    modules
}

/// Words, `::` and single marks, without comments and literals.
fn tokens(source: &str) -> Vec<&str> {
    let pattern = r###"(?s)//[^\n]*|r##".*?"##|r#".*?"#|r"[^"]*"|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'|(\w+|::|\S)"###;
    Regex::new(pattern).unwrap().captures_iter(source).filter_map(|found| Some(found.get(1)?.as_str())).collect()
}

/// The number of tokens up to the `;` or `}` that ends the first item.
fn item_length(tokens: &[&str]) -> usize {
    let mut depth = 0;
    let last = tokens.iter().position(|token| {
        depth += i32::from(matches!(*token, "{" | "(" | "[")) - i32::from(matches!(*token, "}" | ")" | "]"));
        depth <= 0 && matches!(*token, ";" | "}")
    });
    last.map_or(tokens.len(), |last| last + 1)
}

fn parse_module(
    all: &[&str],
    path: Segments,
    read: &dyn Fn(&[String]) -> String,
    modules: &mut BTreeMap<Segments, ParsedModule>,
) {
    let (mut module, mut at) = (ParsedModule::default(), 0);
    while at < all.len() {
        let (previous, rest) = (all[..at].last().copied(), &all[at..]);
        at += match rest {
            ["#", "[", "cfg", "(", "test", ")", "]", ..] => item_length(rest),
            ["mod", name, after, ..] => {
                let (child, length) = ([&path[..], &[name.to_string()]].concat(), item_length(rest));
                match *after {
                    ";" => parse_module(&tokens(&read(&child)), child, read, modules),
                    _ => parse_module(&rest[3..length - 1], child, read, modules),
                }
                module.children.push(name.to_string());
                length
            }
            ["use", first, ..] if *first != "<" && rest.get(2) == Some(&"::") || *first == "{" => {
                let tree = &rest[1..rest.iter().position(|token| *token == ";").unwrap()];
                module.imports.extend(imports(tree, matches!(previous, Some("pub" | ")"))));
                tree.len() + 2
            }
            ["struct" | "enum" | "trait" | "type" | "fn" | "const" | "static", name, ..] if *name != "fn" => {
                module.items.insert(name.to_string());
                1
            }
            [first, ..] if previous != Some("::") => {
                let more = rest[1..].chunks_exact(2).take_while(|pair| pair[0] == "::").map(|pair| pair[1]);
                let mention: Segments = [*first].into_iter().chain(more).map(str::to_owned).collect();
                if mention.len() > 1 || first.starts_with(char::is_uppercase) {
                    module.mentions.insert(mention);
                }
                1
            }
            _ => 1,
        };
    }
    modules.insert(path, module);
}

/// Flattens a `use` tree.
fn imports(tree: &[&str], is_reexport: bool) -> Vec<Import> {
    let (mut found, mut path, mut prefixes) = (Vec::new(), Segments::new(), vec![0]);
    for (at, token) in tree.iter().enumerate() {
        match (*token, &tree[at + 1..]) {
            ("{", _) => prefixes.push(path.len()),
            ("}", _) => drop(prefixes.pop()),
            (",", _) => path.truncate(*prefixes.last().unwrap()),
            ("::" | "as", _) => {}
            _ if at > 0 && tree[at - 1] == "as" => {}
            (segment, ["::", ..]) => path.push(segment.to_owned()),
            (leaf, after) => {
                path.extend((leaf != "self").then(|| leaf.to_owned()));
                let name = if let ["as", alias, ..] = after { alias } else { path.last().unwrap().as_str() };
                found.push(Import { name: name.to_owned(), path: path.clone(), is_reexport });
            }
        }
    }
    found
}
