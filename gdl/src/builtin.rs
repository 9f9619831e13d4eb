//! The arithmetic that Epilog has built in. As there, a number is a symbol and counts as a double.

/// A function from symbols to a symbol.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Function(usize);

enum Meaning {
    /// Combines any number of arguments from the left.
    Fold(fn(f64, f64) -> f64),
    Unary(fn(f64) -> f64),
    /// Gives `true` or `false`.
    Order(fn(f64, f64) -> bool),
}

const FUNCTIONS: [(&str, Meaning); 17] = [
    ("plus", Meaning::Fold(|a, b| a + b)),
    ("minus", Meaning::Fold(|a, b| a - b)),
    ("times", Meaning::Fold(|a, b| a * b)),
    ("quotient", Meaning::Fold(|a, b| a / b)),
    ("remainder", Meaning::Fold(|a, b| a % b)),
    ("min", Meaning::Fold(f64::min)),
    ("max", Meaning::Fold(f64::max)),
    ("pow", Meaning::Fold(f64::powf)),
    ("abs", Meaning::Unary(f64::abs)),
    ("floor", Meaning::Unary(f64::floor)),
    ("ceil", Meaning::Unary(f64::ceil)),
    ("trunc", Meaning::Unary(f64::trunc)),
    ("round", Meaning::Unary(|a| (a + 0.5).floor())),
    ("sqrt", Meaning::Unary(f64::sqrt)),
    (
        "sign",
        Meaning::Unary(|a| if a == 0.0 { a } else { a.signum() }),
    ),
    ("leq", Meaning::Order(|a, b| a <= b)),
    ("less", Meaning::Order(|a, b| a < b)),
];

impl Function {
    /// The function of this name, if it takes so many arguments.
    pub fn named(name: &str, arguments: usize) -> Option<Function> {
        let at = FUNCTIONS.iter().position(|(own, _)| *own == name)?;
        let fits = match FUNCTIONS[at].1 {
            Meaning::Fold(_) => arguments > 0,
            Meaning::Unary(_) => arguments == 1,
            Meaning::Order(_) => arguments == 2,
        };
        fits.then_some(Function(at))
    }

    pub fn name(self) -> &'static str {
        FUNCTIONS[self.0].0
    }

    pub fn is_order(self) -> bool {
        matches!(FUNCTIONS[self.0].1, Meaning::Order(_))
    }

    /// There is no value if an argument or the result is no finite number.
    pub fn apply<'a>(self, arguments: impl Iterator<Item = &'a str>) -> Option<String> {
        let finite = |number: &f64| number.is_finite();
        let numbers: Vec<f64> = arguments
            .map(|name| name.parse().ok().filter(finite))
            .collect::<Option<_>>()?;
        let value = match FUNCTIONS[self.0].1 {
            Meaning::Fold(combine) => numbers.into_iter().reduce(combine)?,
            Meaning::Unary(map) => map(numbers[0]),
            Meaning::Order(holds) => return Some(holds(numbers[0], numbers[1]).to_string()),
        };
        // Adding zero turns -0 into 0.
        finite(&value).then(|| (value + 0.0).to_string())
    }
}
