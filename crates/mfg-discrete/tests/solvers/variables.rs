//! Games written with variables, against the same games in Rust, with names and as a crowd.

use approx::assert_relative_eq;
use mfg_core::discrete::{DiscreteGame, FiniteSpace, Kernel, Layout, MeanField, Slopes, Stepwise, Successors};
use mfg_discrete::{MirrorDescent, Social, certify, flow};
use proptest::prelude::*;

use crate::{Plain, discrete, exactly, random_policy, seeded};

const ROOMS: &str = include_str!("../../../../tests/cases/rooms-as-variables.json");

/// Every feature at once. The crowd moves the next value, the chances and the rewards, and `legal` reads the step.
const FARM: &str = r#"{"kind": "finite", "horizon": 3, "discount": 0.9,
    "parameters": {"soil": [[1, 0.5, 2], [0.2, 0.7, 1.1]]},
    "states": {"wet": [0, 1], "stock": [0, 0.4, 1.5]}, "actions": {"sold": [0, 0.5], "dig": [0, 1]},
    "define": {"near": "mean(exp(-(stock - own(stock + sold))^2) * (1 + dig))", "rain": "0.2 + near / 4"},
    "noise": {"storm": {"values": [0, 1], "chances": ["1 - rain", "rain"]}, "crop": {"values": [0.1, 0.6]}},
    "initial": {"wet": "1 + wet", "stock": "2 - stock"},
    "legal": "(sold <= stock) * if(n == 1, 1 - dig, 1)",
    "next": {"wet": "max(storm, dig)", "stock": "stock - sold + crop * (0.93 + mean(sold)) + 0.01 * mu(here)"},
    "reward": "sqrt(stock - sold) + sum(j, 3, soil[wet, j] * (j <= n)) * sold - near * dig - ln(mu(here) + 0.1)",
    "final_reward": "-mean((stock - mean(stock))^2) * stock"}"#;

/// [`FARM`], written out from the definitions of the words.
struct Farm;

const STOCKS: [f64; 3] = [0.0, 0.4, 1.5];

#[derive(Clone, Copy)]
struct Farmer {
    wet: usize,
    stock: f64,
    sold: f64,
    dig: f64,
}

impl Farmer {
    fn at(state: usize, action: usize) -> Self {
        Self {
            wet: state / 3,
            stock: STOCKS[state % 3],
            sold: 0.5 * (action / 2) as f64,
            dig: (action % 2) as f64,
        }
    }

    fn near(self, others: &MeanField) -> f64 {
        mean(others, |other| {
            (-(other.stock - self.stock - self.sold).powi(2)).exp() * (1.0 + other.dig)
        })
    }
}

fn mean(others: &MeanField, of: impl Fn(Farmer) -> f64) -> f64 {
    let pairs = (0..6).flat_map(|state| (0..4).map(move |action| (state, action)));
    pairs
        .map(|(state, action)| others.joint(state, action) * of(Farmer::at(state, action)))
        .sum()
}

impl DiscreteGame for Farm {
    fn layout(&self) -> Layout {
        let weight = |state: usize| (1 + state / 3) as f64 * (2.0 - STOCKS[state % 3]) / (3.0 * 4.1);
        let initial: Vec<f64> = (0..6).map(weight).collect();
        Layout::new(FiniteSpace::numbered(6), FiniteSpace::numbered(4), 3, &initial)
            .with_discount(0.9)
            .with_legal_by_step(|step, state, action| {
                let own = Farmer::at(state, action);
                own.sold <= own.stock && (step != 1 || own.dig == 0.0)
            })
    }

    fn reward(&self, step: usize, state: usize, action: usize, others: &MeanField) -> f64 {
        let own = Farmer::at(state, action);
        if step == 3 {
            let middle = mean(others, |other| other.stock);
            return -mean(others, |other| (other.stock - middle).powi(2)) * own.stock;
        }
        let soil: f64 = [[1.0, 0.5, 2.0], [0.2, 0.7, 1.1]][own.wet][..=step].iter().sum();
        (own.stock - own.sold).sqrt() + soil * own.sold - own.near(others) * own.dig - (others.mass(state) + 0.1).ln()
    }

    fn transition(&self, _step: usize, state: usize, action: usize, others: &MeanField, next: &mut Successors) {
        let own = Farmer::at(state, action);
        let rain = 0.2 + own.near(others) / 4.0;
        for (wet, chance) in [(own.dig as usize, 1.0 - rain), (1, rain)] {
            for crop in [0.1, 0.6] {
                let grown = crop * (0.93 + mean(others, |other| other.sold)) + 0.01 * others.mass(state);
                let stock = (own.stock - own.sold + grown).min(1.5);
                let below = usize::from(stock >= 0.4);
                let up = (stock - STOCKS[below]) / (STOCKS[below + 1] - STOCKS[below]);
                next.add(3 * wet + below, chance / 2.0 * (1.0 - up));
                next.add(3 * wet + below + 1, chance / 2.0 * up);
            }
        }
    }
}

/// The game without its score kernel.
struct ByPair<'a>(&'a dyn DiscreteGame);

impl Stepwise for ByPair<'_> {
    fn new_kernel(&self) -> mfg_core::Result<Box<dyn Kernel + '_>> {
        self.0.kernel()
    }
}

fn assert_same_game(one: &dyn DiscreteGame, other: &dyn DiscreteGame, seed: u64) {
    let policy = random_policy(&other.layout(), seed);
    let flows = [one, other].map(|game| flow(game, &policy).unwrap());
    assert_relative_eq!(flows[0].as_slice(), flows[1].as_slice(), epsilon = 1e-12);
    let [found, expected] = [one, other].map(|game| certify(game, &policy).unwrap());
    assert_relative_eq!(found.value, expected.value, epsilon = 1e-11);
    assert_relative_eq!(found.exploitability, expected.exploitability, epsilon = 1e-11);
    if !one.layout().is_stationary() {
        let [found, expected] = [one, other].map(|game| Social::new(game).certify(&policy).unwrap().optimality_gap);
        assert_relative_eq!(found, expected, max_relative = 1e-5);
    }
}

proptest! {
    #![proptest_config(seeded(20))]

    #[test]
    fn a_file_means_what_its_words_say(seed: u64) {
        let game = discrete(FARM, &[]);
        assert_same_game(game.as_ref(), &Farm, seed);
        assert_same_game(&Plain(game.as_ref()), &Farm, seed);
    }

    #[test]
    fn tabulated_moves_equal_those_worked_out_at_each_step(seed: u64, keep in -1.2..1.2_f64, push in 0.0..9.0_f64) {
        let moving = |step: &str| {
            let next = format!(r#"{{"x": "{keep} * x + walks * dx * {push} + {step}", "y": "mod(y + dy + walks * x / 7, size)"}}"#);
            discrete("crowd-2d", &[("next", &next), ("horizon", "3"), ("size", "9")])
        };
        assert_same_game(moving("0").as_ref(), moving("(n > 99)").as_ref(), seed);
    }
}

#[test]
fn populations_and_graphons_mean_what_they_do_with_names() {
    let named = r#""states": ["S", "I"], "actions": ["out", "in"], "initial": {"S": 0.75, "I": 0.25},
        "transitions": [{"from": "S", "action": "out", "to": {"I": "0.8 * mu(I, out)"}}, {"from": "I", "to": {"S": 0.3}}],
        "rewards": [{"state": "I", "value": -1}, {"action": "in", "value": "-mu(here)"}]"#;
    let variables = r#""states": {"ill": [0, 1]}, "actions": {"home": [0, 1]}, "initial": "3 - 2 * ill",
        "define": {"turn": "if(ill, 0.3, 0.8 * (1 - home) * mean(ill * (1 - home)))"},
        "noise": {"turns": {"values": [0, 1], "chances": ["1 - turn", "turn"]}},
        "next": {"ill": "abs(ill - turns)"}, "reward": "-ill - home * mu(here)""#;
    let graphon = r#""graphon": {"weight": "(u + v^2) / 2", "classes": 3}"#;
    for (horizon, with_names, with_variables) in [
        ("4", graphon, graphon),
        (r#""infinite""#, graphon, graphon),
        (
            "4",
            r#""populations": {"old": {"share": 0.3, "illegal": [{"state": "I", "action": "out"}], "rewards": [{"value": "young(here)"}]},
                "young": {"share": 0.7, "initial": {"I": 1}, "rewards": [{"state": "S", "value": "old(S, in)"}]}}"#,
            r#""populations": {"old": {"share": 0.3, "legal": "home >= ill", "reward": "young.mu(here)"},
                "young": {"share": 0.7, "initial": "ill", "reward": "(1 - ill) * old.mean((1 - ill) * home)"}}"#,
        ),
    ] {
        let game = |form: &str, groups: &str| {
            discrete(
                &format!(r#"{{"kind": "finite", "horizon": {horizon}, "discount": 0.9, {form}, {groups}}}"#),
                &[],
            )
        };
        assert_same_game(
            game(variables, with_variables).as_ref(),
            game(named, with_names).as_ref(),
            1,
        );
    }
}

#[test]
fn the_four_rooms_iterate_as_the_crowd_does() {
    let [found, expected] = [ROOMS, "four-rooms"].map(|model| {
        let solution = MirrorDescent::default().solve(discrete(model, &[]).as_ref(), exactly(20), &mut ());
        solution.unwrap().certificate
    });
    assert_relative_eq!(found.value, expected.value, epsilon = 1e-12);
    assert_relative_eq!(found.exploitability, expected.exploitability, epsilon = 1e-12);
}

#[test]
fn scores_by_landing_iterate_as_scores_by_pair_do() {
    for (model, changes) in [
        (
            "crowd-2d",
            &[("size", "70"), ("horizon", "2"), ("initial", "1 + x")][..],
        ),
        ("crowd-2d", &[("size", "20"), ("horizon", "300"), ("discount", "0.9")]),
        ("predator-prey-grid", &[("final_reward", "dx * y - mean(x)")]),
        (
            "beach-ring",
            &[
                ("graphon", r#"{"weight": "u + v", "classes": 3}"#),
                ("next.x", "x * a / 3 + e"),
            ],
        ),
    ] {
        let game = discrete(model, changes);
        assert!(game.score_kernel().is_some(), "{model}");
        let [by_landing, by_pair] = [game.as_ref() as &dyn Stepwise, &ByPair(game.as_ref())]
            .map(|game| MirrorDescent::with_rate(0.3).solve(game, exactly(3), &mut ()).unwrap());
        assert_relative_eq!(by_landing.policy.as_slice(), by_pair.policy.as_slice(), epsilon = 1e-9);
        assert_relative_eq!(by_landing.flow.as_slice(), by_pair.flow.as_slice(), epsilon = 1e-9);
        for (found, expected) in by_landing
            .certificate
            .populations
            .iter()
            .zip(&by_pair.certificate.populations)
        {
            assert_relative_eq!(found.value, expected.value, epsilon = 1e-9);
            assert_relative_eq!(found.exploitability, expected.exploitability, epsilon = 1e-9);
        }
    }
}

#[test]
fn threads_change_no_bit() {
    let drifting = r#"{"x": "x + walks * dx + mean(dy) / 3", "y": "y + walks * dy"}"#;
    for game in [
        discrete(ROOMS, &[("size", "161"), ("horizon", "3"), ("initial", "1 + row")]),
        discrete("crowd-2d", &[("size", "60"), ("horizon", "2"), ("next", drifting)]),
    ] {
        let [one, two] = [1, 2].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| {
                MirrorDescent::default()
                    .solve(game.as_ref(), exactly(2), &mut ())
                    .unwrap()
            })
        });
        assert!(one.policy == two.policy && one.certificate == two.certificate);
    }
}

#[test]
fn the_slopes_for_the_homotopy_are_those_of_differences() {
    const NUDGE: f64 = 1e-7;
    let game = discrete(FARM, &[]);
    let policy = random_policy(&game.layout(), 5);
    let masses = [0.1, 0.2, 0.15, 0.25, 0.05, 0.25];
    let later = [0.3, -1.0, 2.0, 0.7, 0.1, -0.4];
    let crowd = MeanField::new(&masses, policy.at(0));
    let mut kernel = game.kernel().unwrap();
    let mut slopes = Slopes::new(6, 24);
    kernel.observe(0, &crowd).unwrap();
    assert!(kernel.add_slopes(0, &crowd, &later, &mut slopes));
    let mut outputs = |masses: &[f64], policy: &[f64]| {
        let mut outputs = vec![0.0; 30];
        kernel.observe(0, &MeanField::new(masses, policy)).unwrap();
        kernel.pull(0, &later, &mut outputs[..24]);
        kernel.push(0, &crowd, &mut outputs[24..]);
        outputs
    };
    let before = outputs(&masses, policy.at(0));
    let is_legal = |pair: usize| pair >= 24 || policy.at(0)[pair] > 0.0;
    for input in (0..30).filter(|&input| is_legal(input)) {
        let mut inputs = [policy.at(0), &masses].concat();
        inputs[input] += NUDGE;
        let after = outputs(&inputs[24..], &inputs[..24]);
        let exact = if input < 24 {
            slopes.in_chance(input)
        } else {
            slopes.in_mass(input - 24)
        };
        for output in (0..30).filter(|&output| is_legal(output)) {
            assert_relative_eq!(
                exact.unwrap()[output],
                (after[output] - before[output]) / NUDGE,
                epsilon = 1e-5
            );
        }
    }
}
