use std::f64::consts::PI;
use std::rc::Rc;
use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::error::Result;

const POINT: [f64; 3] = [0.3, -0.7, 1.1];

fn compile(definitions: &[(&str, &str)], components: &[&str], place: Place) -> Result<Arc<Program>> {
    let mut scope = Scope::new(Formula::number(0.25), "top".into());
    for (line, (name, text)) in definitions.iter().enumerate() {
        scope.define(name, Formula::parse(text)?, format!("line {}", line + 1))?;
    }
    scope.check_definitions()?;
    let terms = components.iter().map(|text| scope.term(&Formula::parse(text)?, place)).collect::<Result<Vec<_>>>()?;
    scope.compile(&terms)
}

fn value(definitions: &[(&str, &str)], text: &str, time: f64) -> f64 {
    compile(definitions, &[text], Place::Field(3)).unwrap().at(POINT, time)[0]
}

fn refusal(definitions: &[(&str, &str)], text: &str, place: Place) -> String {
    compile(definitions, &[text], place).map(|_| text).unwrap_err().to_string()
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (text, expected) in [
        ("-t^2", -4.0),
        ("t^3^2", 512.0),
        ("t**3**2", 512.0),
        ("1/t", 0.5),
        ("t^-1*3", 1.5),
        ("t^-t^2", 0.0625),
        ("8/t/t - 1 - 1", 0.0),
        ("1 + t*3^2", 19.0),
        ("(−t)^3 - -+1", -7.0),
        ("1.5e1 + .5 + 2. + 1E+2 + 25e-2", 117.75),
        ("(-t)^-2 + t^0 + (t + t)^0.5 + t^40", 3.25 + 2f64.powi(40)),
        ("(t > 1) + 2*(t < 2) + 4*(t <= 2) + 8*(t ≥ 1 + 1) + 16*(-t >= 0)", 13.0),
        ("step(t - 2) + step(t) + 2*sign(-t) + sign(t - 2) + floor(-t/3)", -2.0),
        ("mod(7, t) + mod(-t, 3) + pow(t, 3) + ln(t/2)", 10.0),
        ("if(t > 3, sqrt(1 - t), 5) + if(t, 1, 1/(t - 2))", 6.0),
        ("Max(T, NU) + PI", 2.0 + PI),
    ] {
        assert_eq!(value(&[], text, 2.0), expected, "{text}");
    }
}

#[test]
fn a_definition_may_have_the_name_of_a_function_and_comparisons_do_not_chain() {
    assert_eq!(value(&[("step", "0.5"), ("mod", "3")], "step*mod + step(t)", 2.0), 2.5);
    assert!(refusal(&[], "0 < t < 1", Place::Stream).contains("(0 < t)*(t < 1)"));
    assert!(refusal(&[], "if(t, 1)", Place::Stream).contains("three arguments"));
}

#[test]
fn functions_have_their_tabulated_values() {
    for (text, expected) in [
        ("sin(pi*t/3)", 0.5),
        ("cos(pi*t/1.5)", 0.5),
        ("tan(pi*t/2)", 1.0),
        ("asin(t)", PI / 6.0),
        ("acos(t)", PI / 3.0),
        ("atan(2*t)", PI / 4.0),
        ("atan2(t, -t)", 0.75 * PI),
        ("sinh(log(t))", -0.75),
        ("cosh(log(t))", 1.25),
        ("tanh(log(t))", -0.6),
        ("exp(2*t)", std::f64::consts::E),
        ("sqrt(abs(-8*t))", 2.0),
        ("erf(t)", 0.520_499_877_813_046_5),
        ("erfc(t)", 0.479_500_122_186_953_5),
        ("min(x, y) + 10*max(z, t)", 10.3),
    ] {
        approx::assert_relative_eq!(value(&[], text, 0.5), expected, max_relative = 1e-15);
    }
}

#[test]
fn arithmetic_is_ieee_and_hides_no_nan() {
    assert_eq!(value(&[], "exp(-1/t) + exp(-x^2/(4*nu*t))", 0.0), 0.0);
    for text in ["min(sqrt(y), 1)", "min(1, sqrt(y))", "max(sqrt(y), t)", "max(t, sqrt(y))", "0*sqrt(y)"] {
        assert!(value(&[], text, 1.0).is_nan(), "{text}");
    }
}

#[test]
fn faults_are_shown_in_place() {
    let refusal = |text| refusal(&[("ramp", "t")], text, Place::Field(2));
    assert!(refusal("1 + rmap").starts_with("unknown name `rmap` at column 5 of the formula; did you mean `ramp`?"));
    assert!(refusal("1 + rmap").ends_with("\n    1 + rmap\n        ^"));
    for (text, message) in [
        ("sin(x", "never closed at column 4"),
        ("x)", "closes nothing at column 2"),
        ("2x", "operator is missing at column 2"),
        ("x +", "value is missing at column 4"),
        ("", "value is missing at column 1"),
        ("0,5", "decimals with a point"),
        ("1.2.3", "no finite number"),
        ("1e999", "no finite number"),
        ("x % 2", "unexpected `%`"),
        ("sqr(x)", "did you mean `sqrt`"),
        ("atan2(x)", "takes two arguments but has 1"),
        ("sin", "has no argument"),
        ("z", "`z` is not allowed"),
        ("1/0", "not finite"),
    ] {
        assert!(refusal(text).contains(message), "{text}: {}", refusal(text));
    }
}

#[test]
fn the_exact_spelling_of_a_name_wins() {
    let definitions = [("Ramp", "2*LATER"), ("later", "3"), ("T", "10"), ("Ab", "1"), ("aB", "2"), ("U", "5")];
    assert_eq!(value(&definitions, "ramp + T*t + Ab - aB + u", 0.5), 15.0);
    assert!(refusal(&definitions, "ab", Place::Stream).contains("exactly one of Ab, aB"));
    assert!(refusal(&definitions, "t", Place::Surface).contains("walls move in the plane only"));
    assert!(refusal(&[("t", "1")], "1", Place::Stream).contains("already has a meaning"));
    assert!(refusal(&[("a-b", "1")], "1", Place::Stream).contains("cannot be a name"));
}

#[test]
fn a_definition_may_share_its_name_with_a_parameter_only_if_no_shape_could_mean_it() {
    let surface = compile(&[("u", "x*t"), ("bump", "2*u")], &["u", "v", "bump"], Place::Surface).unwrap();
    assert_eq!(surface.at(POINT, 0.0), [0.3, -0.7, 0.6]);
    assert!(refusal(&[("s", "2")], "s*cos(s)", Place::Curve).contains("ambiguous"));
    assert!(refusal(&[("z", "x")], "z", Place::Field(3)).contains("ambiguous"));
}

#[test]
fn circles_are_named_even_if_unused() {
    let message = refusal(&[("a", "b"), ("b", "1 + c"), ("c", "x*b")], "1", Place::Stream);
    assert!(message.starts_with("line 2: in `b`: the definitions are circular: b → c → b"), "{message}");
}

#[test]
fn long_and_doubling_chains_cost_only_their_length() {
    let count = 20_000;
    let texts: Vec<_> = (0..count).map(|index| (format!("a{index}"), format!("(a{0} + a{0})/2", index + 1))).collect();
    let last = format!("a{count}");
    let definitions: Vec<_> =
        texts.iter().map(|(name, text)| (&name[..], &text[..])).chain([(&last[..], "x*t")]).collect();
    let program = compile(&definitions, &["a0", "a1"], Place::Field(2)).unwrap();
    assert_eq!((program.at(POINT, 2.0), program.operations()), ([0.6, 0.6, 0.0], 2 * count + 1));
    assert_eq!(value(&[], &vec!["t"; 100_000].join("+"), 1.0), 1e5);
    assert_eq!(value(&[], &format!("{}t{}", "abs(".repeat(500), ")".repeat(500)), 1.0), 1.0);
    for text in ["(", "-", "t^", "sin("].map(|part| part.repeat(100_000)) {
        assert!(refusal(&[], &text, Place::Stream).contains("deeper than 500"));
    }
    assert!(refusal(&[], &" ".repeat(1_000_001), Place::Stream).contains("longer than"));
}

#[test]
fn a_field_with_too_much_to_store_gives_the_same_values() {
    let text = (1..=200).map(|index| format!("(x + {index})*t")).collect::<Vec<_>>().join("+");
    let points: Vec<_> = (0..90_000).map(|index| [f64::from(index), 0.0, 0.0]).collect();
    let values = compile(&[], &[&text, "x"], Place::Field(2)).unwrap().field().values(&points, 0.5);
    assert!(points.iter().zip(values).all(|([x, ..], value)| value == [100.0 * x + 10_050.0, *x, 0.0]));
}

type Truth = Rc<dyn Fn([f64; 3], f64) -> f64>;

#[derive(Clone)]
struct RandomFormula(String, Truth);

impl std::fmt::Debug for RandomFormula {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.0)
    }
}

/// A formula together with a closure that computes it directly.
fn samples() -> impl Strategy<Value = RandomFormula> {
    let leaf = (0..6_usize).prop_map(|index| {
        let truth = move |[x, y, z]: [f64; 3], time| [x, y, z, time, 0.25, 3.0][index];
        RandomFormula(["x", "y", "z", "t", "nu", "3"][index].into(), Rc::new(truth))
    });
    leaf.prop_recursive(6, 40, 2, |inner| {
        (0..6_usize, inner.clone(), inner).prop_map(
            |(index, RandomFormula(first, left), RandomFormula(second, right))| {
                let text = ["(A + B)", "(A - B)", "(A*B)", "(A/(1 + B^2))", "(-sin(A))", "min(A, B)"][index];
                let truth = move |point, time| {
                    let left = left(point, time);
                    let right = right(point, time);
                    [
                        left + right,
                        left - right,
                        left * right,
                        left / (1.0 + right * right),
                        -left.sin(),
                        left.min(right),
                    ][index]
                };
                RandomFormula(text.replace('A', &first).replace('B', &second), Rc::new(truth))
            },
        )
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_compiled_vector_equals_direct_evaluation(vector in [samples(), samples(), samples()], count in 0..600) {
        let field = compile(&[], &vector.each_ref().map(|sample| &sample.0[..]), Place::Field(3)).unwrap().field();
        let points: Vec<_> = (0..count).map(|index| POINT.map(|value| (value * f64::from(index)).cos())).collect();
        let bound = field.bind(&points);
        let mut values = vec![[f64::NAN; 3]; points.len()];
        for time in [0.0, 1.7] {
            bound(time, &mut values);
            for (point, value) in points.iter().zip(&values) {
                prop_assert_eq!(*value, vector.each_ref().map(|sample| sample.1(*point, time)));
            }
        }
    }

    #[test]
    fn any_text_gives_a_program_or_an_input_error(
        texts in proptest::array::uniform3(r"([-+*/^(),. ]|[0-9e]|[xtsuabAB]|sin\(|max\(|−|\PC){0,7}"),
    ) {
        for definitions in [&[][..], &[("a", &texts[1][..]), ("b", &texts[2][..])]] {
            match compile(definitions, &[&texts[0]], Place::Field(2)) {
                Ok(program) => prop_assert_eq!(program.at(POINT, 1.0)[1], 0.0),
                Err(error) => prop_assert!(error.is_input()),
            }
        }
    }
}
