//! Definitions and arrays, in every kind that has formulas, and arrays' files as people save them.

use mfg_core::discrete::{DiscreteGame, MeanField, Policy};
use mfg_models::{Game, Model, ModelError, ModelFile};

/// A game of named states whose reward at step n is `formula`, with the parameter `c` read from a file of these `bytes`.
fn with_file(name: &str, bytes: &[u8], formula: &str) -> Result<Model, ModelError> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), bytes).unwrap();
    let text = format!(
        r#"{{"kind": "finite", "states": ["s"], "actions": ["a"], "horizon": "2 * last", "initial": {{"s": 1}},
            "parameters": {{"c": "{name}", "last": 2.5}}, "define": {{"pay": "{formula}"}}, "rewards": [{{"value": "pay"}}]}}"#
    );
    std::fs::write(folder.path().join("model.json"), text).unwrap();
    ModelFile::open(folder.path().join("model.json"))?.build()
}

fn rewards(model: Model) -> Vec<f64> {
    let Game::Finite(game) = model.game else { unreachable!() };
    (0..6)
        .map(|step| game.reward(step, 0, 0, &MeanField::new(&[1.0], &[1.0])))
        .collect()
}

fn npy(description: &str, data: &[u8]) -> Vec<u8> {
    [
        b"\x93NUMPY\x01\x00\x76\x00",
        format!("{description:<117}\n").as_bytes(),
        data,
    ]
    .concat()
}

const BY_ROWS: &str = "c[floor(n / 3), mod(n, 3)]";

#[test]
fn a_table_reads_the_same_however_it_was_saved() {
    let expected = [1.5, 2.0, 3.0, 4.0, 5.0, -6.0];
    let by_columns: Vec<u8> = [1.5_f32, 4.0, 2.0, 5.0, 3.0, -6.0]
        .iter()
        .flat_map(|x| x.to_be_bytes())
        .collect();
    let fortran = npy(
        "{'descr': '>f4', 'fortran_order': True, 'shape': (2, 3), }",
        &by_columns,
    );
    let cases: &[(&str, &[u8], &str)] = &[
        ("c.csv", b"1.5,2,3\n4,5,-6\n", BY_ROWS),
        ("c.CSV", b"\xef\xbb\xbfsep=;\r\n1,5;2;3;\r\n4;5;-6;\r\n;;;\r\n", BY_ROWS),
        ("c.csv", b"# made by savetxt, once\n1.5e+00  2 3\n 4 5 -6", BY_ROWS),
        ("c.tsv", b"1.5\t2\t3\n4\t5\t-6", BY_ROWS),
        ("c.csv", b"\"1.5\", 2, 3, 4, 5, -6", "c[n]"),
        ("c.csv", b"unit price\n1.5\n2\n3\n4\n5\n-6\n\n", "c[n]"),
        ("c.json", b"[[1.5, 2, 3], [4, 5, -6]]", BY_ROWS),
        ("c.npy", &fortran, BY_ROWS),
    ];
    for (name, bytes, formula) in cases {
        let model = with_file(name, bytes, formula).unwrap();
        assert_eq!(model.warnings.len(), usize::from(bytes.starts_with(b"unit")));
        assert_eq!(rewards(model), expected, "{name}");
    }
    let wholes = npy(
        "{'descr': '|u1', 'fortran_order': False, 'shape': (6,), }",
        &[0, 1, 2, 3, 4, 255],
    );
    assert_eq!(rewards(with_file("c.npy", &wholes, "c[n]").unwrap())[5], 255.0);
}

#[test]
fn a_bad_file_is_refused_with_its_place() {
    let huge = npy(
        "{'descr': '<f8', 'fortran_order': False, 'shape': (99999, 99999), }",
        &[],
    );
    let short = npy("{'descr': '<f8', 'fortran_order': False, 'shape': (6,), }", &[0; 40]);
    let cases: &[(&str, &[u8], &str)] = &[
        ("c.csv", b"1,2\n3\n", "line 2 has 1 numbers"),
        ("c.csv", b"1,2,3\n3,,4\n", "line 2, column 2"),
        ("c.csv", b"1\nnan\n", "line 2, column 1"),
        ("c.csv", b",price\n0,1.5\n", "row labels"),
        ("c.csv", b"1\n#N/A\n2\n", "line 2, column 1: found `#N/A`"),
        ("c.csv", b"n/a\n1\n2\n", "line 1, column 1"),
        ("c.csv", b"1\n\n2\n", "line 2 has no number"),
        ("c.csv", b"\"\"\n1\n2\n", "line 1 has no number"),
        ("c.csv", b"price\n\n1\n2\n", "line 2 has no number"),
        ("c.csv", b"1,2\n,\n3,4\n", "line 2 has no number"),
        ("c.csv", b"1.200;0,5\n", "found `1.200`"),
        ("c.csv", b"", "0 entries"),
        ("c.csv", b"1,2\n3,4\n", "an array of 2 by 2 numbers"),
        ("c.json", b"[[1, 2], [3]]", "a list of 2"),
        ("c.npy", b"1,2,3,4,5,6,7,8", "numpy.save"),
        ("c.npy", &huge, "over the limit"),
        ("c.npy", &short, "numpy.save"),
    ];
    for (name, bytes, words) in cases {
        let message = with_file(name, bytes, "c[n]").unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn an_index_out_of_range_is_named_with_its_step() {
    let Game::Finite(game) = with_file("c.csv", b"1,2,3", "c[n]").unwrap().game else {
        unreachable!()
    };
    let message = mfg_discrete::certify(&game, &Policy::uniform(&game.layout()))
        .unwrap_err()
        .to_string();
    assert!(
        message.contains("step 3") && message.contains("`c[3]` has an index out of range"),
        "{message}"
    );
}

#[test]
fn declared_names_keep_their_meaning_beside_the_new_functions() {
    let text = r#"{"kind": "finite", "states": ["s"], "actions": ["a"], "horizon": 5, "initial": {"s": 1},
        "parameters": {"floor": 7.5, "if": 100, "i": [1, 2]}, "define": {"term": "j * i[j]", "s": "sum(s)"},
        "populations": {"sum": {}}, "rewards": [{"value": "floor(floor) + if(n, if, 0) + s + i[mu(s)]"}]}"#;
    let model = ModelFile::parse("test", text).unwrap().build().unwrap();
    assert_eq!(rewards(model)[..2], [10.0, 110.0]);
}

#[test]
fn an_index_out_of_range_in_a_diffusion_is_named_with_its_time_and_state() {
    let refusal = |cost: &str| {
        let text = format!(
            r#"{{"kind": "diffusion", "T": 1, "parameters": {{"c": [1, 2]}}, "controls": {{"a": {{}}}}, "running_cost": "a^2 + {cost}",
                "terminal_cost": 0, "states": {{"x": {{"initial": {{"mean": 1, "variance": 1}}, "drift": "a", "volatility": 1}}}}}}"#
        );
        ModelFile::parse("test", &text)
            .unwrap()
            .build()
            .err()
            .map(|error| error.to_string())
    };
    assert!(
        refusal("x * c[floor(2 * t)]")
            .unwrap()
            .contains("`running_cost`: at t = 1, x = 1, at character 11: `c[2]`")
    );
    assert!(refusal("mean(c[floor(x)])").unwrap().contains("at t = 0, x = 2,"));
    assert_eq!(refusal("if(t < 1, c[floor(2 * t)], 0) + c[a > x]"), None);
}
