//! Tests that imports run one way: in the order of `lib.rs`, and without a cycle inside any folder.
//!
//! An import counts against the module that defines the item, whichever re-exports lead there. A folder's nodes are
//! its children and the items of its own `mod.rs`. Test code is exempt, and method calls are not seen.

mod parse;

use std::collections::{BTreeMap, BTreeSet};

use self::parse::{ParsedModule, Segments, parse_crate};

type Modules = BTreeMap<Segments, ParsedModule>;
/// For each node of one folder, the nodes that it imports, each with an example of such an import.
type FolderGraph = BTreeMap<String, BTreeMap<String, String>>;

/// The node of the items that a folder's `mod.rs` defines itself.
const OWN_ITEMS: &str = "mod.rs";
/// Re-exports that are followed in a row. Glob imports can form a loop.
const MAX_HOPS: usize = 8;

/// The module that defines what `path` names in `module`. `None` for other crates, and for items made by macros.
fn definer(modules: &Modules, module: &[String], path: &[String], hops: usize) -> Option<Segments> {
    let Some((first, rest)) = path.split_first() else { return Some(module.to_vec()) };
    let parsed = &modules[module];
    let follow = |start: &[String], rest| definer(modules, module, &[start, rest].concat(), hops.checked_sub(1)?);
    match first.as_str() {
        "crate" => definer(modules, &module[..1], rest, hops),
        "super" => definer(modules, &module[..module.len() - 1], rest, hops),
        "self" | "*" => definer(modules, module, rest, hops),
        _ if parsed.children.contains(first) => definer(modules, &[module, &path[..1]].concat(), rest, hops),
        _ => match parsed.imports.iter().find(|import| import.name == *first) {
            Some(import) => follow(&import.path, rest),
            None if parsed.items.contains(first) => Some(module.to_vec()),
            None => {
                let mut globs = parsed.imports.iter().filter(|import| import.name == "*");
                let starts_here =
                    |start: &String| ["crate", "super", "self"].contains(&&**start) || parsed.children.contains(start);
                globs.find_map(|glob| {
                    starts_here(&glob.path[0]).then(|| follow(&glob.path[..glob.path.len() - 1], path))?
                })
            }
        },
    }
}

/// Puts each import into the graph of the innermost folder that holds both of its ends.
fn folder_graphs(modules: &Modules) -> BTreeMap<Segments, FolderGraph> {
    let mut graphs = BTreeMap::<_, FolderGraph>::new();
    for (user, parsed) in modules {
        let imports = parsed.imports.iter().map(|import| (&import.path, import.is_reexport));
        for (path, is_reexport) in imports.chain(parsed.mentions.iter().map(|path| (path, false))) {
            let Some(used) = definer(modules, user, path, MAX_HOPS) else { continue };
            if used == *user || is_reexport && used.starts_with(user) {
                continue;
            }
            let depth = user.iter().zip(&used).take_while(|(a, b)| a == b).count();
            let [from, to] = [user, &used].map(|end| end.get(depth).map_or(OWN_ITEMS, String::as_str).to_owned());
            let edges = graphs.entry(user[..depth].to_vec()).or_default().entry(from).or_default();
            edges.entry(to).or_insert_with(|| format!("{} uses {}", user[1..].join("::"), path.join("::")));
        }
    }
    graphs
}

fn reaches<'a>(graph: &'a FolderGraph, from: &'a str, to: &str, seen: &mut BTreeSet<&'a str>) -> bool {
    let mut next = graph.get(from).into_iter().flat_map(BTreeMap::keys);
    from == to || seen.insert(from) && next.any(|next| reaches(graph, next, to, seen))
}

/// A line for each import that runs against the order of `lib.rs`, or that lies on a cycle within a folder.
fn violations(read: &dyn Fn(&[String]) -> String) -> Vec<String> {
    let (modules, mut found) = (parse_crate(read), Vec::new());
    for (folder, graph) in folder_graphs(&modules) {
        let layer = |name: &String| modules[&folder].children.iter().position(|child| child == name);
        for (from, to, example) in
            graph.iter().flat_map(|(from, edges)| edges.iter().map(move |(to, example)| (from, to, example)))
        {
            if folder.len() == 1 && layer(to) < layer(from) {
                found.push(format!("against the order of lib.rs: {example}"));
            } else if folder.len() > 1 && reaches(&graph, to, from, &mut BTreeSet::new()) {
                found.push(format!("cycle in {}, {from} -> {to}: {example}", folder[1..].join("/")));
            }
        }
    }
    found
}

#[test]
fn imports_run_one_way() {
    let found = violations(&|module| {
        let stem = format!("{}/src/{}", env!("CARGO_MANIFEST_DIR"), module[1..].join("/"));
        let files = [".rs", "/mod.rs", "lib.rs"].map(|end| stem.clone() + end);
        files.iter().find_map(|file| std::fs::read_to_string(file).ok()).unwrap_or_else(|| panic!("no file for {stem}"))
    });
    assert!(found.is_empty(), "\n{}\n", found.join("\n"));
}

/// The violations of a crate with a folder `top`, whose children are `a` and `b`, above a module `low`.
fn violations_with(b: &str, low: &str) -> Vec<String> {
    violations(&|module| {
        match module[1..].join("::").as_str() {
            "" => "mod top; mod low;",
            "top" => "mod a; mod b; pub use a::*; pub use self::{b::B as Bee}; pub struct Own(Bee);",
            "top::a" => "use super::Bee; pub struct A(Bee, crate::low::Low);",
            "top::b" => return format!("pub struct B; {b}"),
            _ => return format!("pub struct Low; {low}"),
        }
        .to_owned()
    })
}

#[test]
fn a_cycle_between_siblings_is_found_through_reexports() {
    let expected = ["cycle in top, a -> b: top::a uses super::Bee", "cycle in top, b -> a: top::b uses crate::top::A"];
    assert_eq!(violations_with("use crate::{low, top::{A}};", ""), expected);
    assert_eq!(violations_with("fn f(_: crate::top::A) {}", ""), expected);
}

#[test]
fn a_cycle_between_a_child_and_its_parents_items_is_found() {
    let expected = ["cycle in top, b -> mod.rs: top::b uses super::Own", "cycle in top, mod.rs -> b: top uses Bee"];
    assert_eq!(violations_with("use super::Own;", ""), expected);
}

#[test]
fn an_import_from_a_higher_layer_is_found() {
    assert_eq!(violations_with("", "use crate::top::A;"), ["against the order of lib.rs: low uses crate::top::A"]);
}

#[test]
fn tests_comments_and_strings_are_exempt() {
    let exempt = "/// [`super::A`]\nconst S: &str = \"super::A\"; #[cfg(test)] mod tests { use crate::top::A; }";
    assert_eq!(violations_with(exempt, ""), [""; 0]);
}
