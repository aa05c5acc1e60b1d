//! Games with variables, through every command.

use crate::{Desk, number};

const SHOP: &str = r#"{"kind": "finite", "horizon": 4, "parameters": {"demand": "demand.csv", "tax": 0, "top": 4},
    "states": {"stock": {"from": 0, "to": "top"}}, "actions": {"sold": [0, 1, 2]},
    "define": {"luck": "0.6 - mean(sold) / 4"}, "noise": {"crop": {"values": [0, 1], "chances": ["1 - luck", "luck"]}},
    "initial": "stock == 2", "legal": "sold <= stock", "next": {"stock": "min(stock - sold + crop, top)"},
    "reward": "(demand[n] - mean(sold) - tax) * sold"}"#;

fn shop() -> Desk {
    let desk = Desk::new();
    desk.write("shop.json", SHOP);
    desk.write("demand.csv", "2\n2.5\n1.5\n3\n1\n");
    desk
}

#[test]
fn every_method_gains_on_the_uniform_policy() {
    let desk = shop();
    let exploitability =
        |arguments: &str| number(&desk.json(&format!("solve shop.json {arguments}"))["exploitability"]);
    let uniform = exploitability("--method omd --iterations 0");
    for exact in ["auto", "homotopy"] {
        assert!(exploitability(&format!("--method {exact}")) < 1e-7 * uniform, "{exact}");
    }
    for method in [
        "fp",
        "omd",
        "q-learning-fp",
        "policy-gradient-fp",
        "deep-fp",
        "deep-omd",
    ] {
        assert!(
            exploitability(&format!("--method {method} --iterations 15")) < uniform / 2.0,
            "{method}"
        );
    }
}

#[test]
fn a_result_keeps_its_arrays_and_its_moments_are_checked() {
    let desk = shop();
    desk.succeed("solve shop.json --objective social --out result");
    std::fs::remove_file(desk.path("demand.csv")).unwrap();
    desk.succeed("verify result");
    desk.succeed("simulate result --players 200");
    let [stock, sold] = ["mean_stock", "mean_sold"].map(|name| desk.numbers("result/moments.csv", name));
    assert_eq!(
        (stock[0], desk.numbers("result/moments.csv", "var_stock")[0]),
        (2.0, 0.0)
    );
    assert!((stock[1] - (2.0 - sold[0] + 0.6 - sold[0] / 4.0)).abs() < 1e-12);
    desk.write(
        "result/moments.csv",
        desk.read("result/moments.csv").replacen("\n0,2", "\n0,3", 1),
    );
    desk.fail("verify result", 1, "`mean_stock` in row 1");
}

#[test]
fn a_sweep_and_a_principal_may_change_the_grid_and_read_the_means() {
    let desk = shop();
    desk.succeed("sweep shop.json --vary top=2,4 --out sweep");
    let principal =
        r#""principal": {"choose": {"tax": {"min": 0, "max": 3}}, "minimise": "(final_sold - 0.25)^2"}, "kind""#;
    desk.write("taxed.json", SHOP.replace("\"kind\"", principal));
    desk.succeed("solve taxed.json --out result");
    assert!((desk.numbers("result/moments.csv", "mean_sold")[4] - 0.25).abs() < 0.01);
    desk.succeed("verify result");
}

#[test]
fn mass_pushed_against_the_end_of_a_grid_is_warned_of() {
    let desk = shop();
    let warnings = |next: &str| desk.json(&format!("solve shop.json --set next.stock={next}"))["warnings"].to_string();
    let pushed = warnings("stock-sold+5*crop");
    assert!(
        pushed.contains("`next.stock` pushes") && pushed.contains("stock = 4"),
        "{pushed}"
    );
    assert_eq!(warnings("min(stock-sold+5*crop,4)"), "[]");
}

#[test]
fn the_bundled_games_are_short_and_need_no_settings() {
    let desk = Desk::new();
    for name in [
        "beach-ring",
        "evacuation",
        "treasure-hunt",
        "equilibrium-price",
        "linear-quadratic",
        "crowd-1d",
        "crowd-2d",
        "predator-prey-grid",
    ] {
        assert!(desk.succeed(&format!("models {name}")).lines().count() < 25, "{name}");
        let summary = desk.json(&format!("solve {name}"));
        assert!(
            summary["stop"] == "converged" && summary["warnings"] == serde_json::json!([]),
            "{summary}"
        );
    }
}
