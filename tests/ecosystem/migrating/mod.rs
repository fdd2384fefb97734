//! `docs/migrating.md`. Its code blocks are doctests; its tables and its command are checked here.

mod recipes;

const PAGE: &str = include_str!("../../../docs/migrating.md");

fn squeezed(code: &str) -> String {
    code.split_whitespace().collect()
}

#[test]
fn every_recipe_in_a_table_is_run() {
    let run = squeezed(include_str!("recipes.rs"));
    let cells = PAGE
        .lines()
        .filter_map(|row| row.strip_suffix(" |")?.rsplit(" | ").next());
    let recipes = Vec::from_iter(cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)));
    assert!(recipes.len() > 60, "the tables were not found");
    for recipe in recipes {
        let code = squeezed(recipe.trim_end_matches("..)"));
        assert!(run.contains(&code), "`{recipe}` is not in recipes.rs");
    }
}

#[cfg(all(unix, not(miri)))]
#[test]
fn the_command_finds_each_request_that_is_not_waited_for() {
    const PORTED: &str = "fixtures/ported/half_ported.rs";
    let _hang = crate::hang_guard();
    let command = PAGE.lines().find(|line| line.starts_with("grep ")).unwrap();
    let file = std::path::Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/ecosystem")
        .join(PORTED);
    let output = std::process::Command::new("sh")
        .args(["-c", command])
        .current_dir(file.parent().unwrap())
        .output()
        .unwrap();
    let output = String::from_utf8(output.stdout).unwrap();
    let found = Vec::from_iter(
        output
            .lines()
            .map(|line| line.splitn(3, ':').last().unwrap()),
    );
    let code = std::fs::read_to_string(file).unwrap();
    let marked = Vec::from_iter(code.lines().filter(|line| line.ends_with("// no wait")));
    assert_eq!(marked.len(), 12);
    assert_eq!(found, marked);
}

#[path = "../fixtures/ported/half_ported.rs"]
mod half_ported;
