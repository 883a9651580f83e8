use proptest::prelude::*;
use proptest::sample::select;
use sofcrd::model::Sense;
use sofcrd::model::formula::Formula;
use sofcrd::model::formula::program::{Binary, Operation, Step, Unary};
use sofcrd::problem::Problem;

use crate::reference::{cases, seeded};

pub const SCALES: &[&[f64]] = &[&[1.0, 2.0], &[1.0, 0.5], &[3.0, 1.0]];

#[derive(Clone, Debug)]
pub enum Tree {
    Constant(f64),
    Parameter(usize, usize),
    Unary(Unary, Box<Tree>),
    Binary(Binary, Box<[Tree; 2]>),
    Where(Box<[Tree; 3]>),
}

pub fn trees() -> impl Strategy<Value = Tree> {
    use Binary::*;
    use Unary::*;
    let leaf = prop_oneof![
        1 => select(vec![-1.0, 0.0, 0.5, 1.0, 3.0]).prop_map(Tree::Constant),
        5 => (0..3usize, 0..2usize).prop_map(|(component, parameter)| Tree::Parameter(component, parameter)),
    ];
    leaf.prop_recursive(5, 40, 2, |inner| {
        let pair = || [inner.clone(), inner.clone()].prop_map(Box::new);
        let binary = |operations: Vec<Binary>| (select(operations), pair()).prop_map(|(o, pair)| Tree::Binary(o, pair));
        prop_oneof![
            2 => (select(vec![Negate, Not, Abs, Sqrt, Exp, Log]), inner.clone()).prop_map(|(o, a)| Tree::Unary(o, Box::new(a))),
            8 => binary(vec![Add, Subtract, Multiply, Divide, Power, Min, Max]),
            1 => binary(vec![Less, LessOrEqual, Equal, NotEqual, And, Or]),
            1 => [inner.clone(), inner.clone(), inner.clone()].prop_map(|parts| Tree::Where(Box::new(parts))),
        ]
    })
}

impl Tree {
    /// `None` where an operand that is needed is not a number.
    fn value(&self, design: &[&[f64]]) -> Option<f64> {
        let value = match self {
            Tree::Constant(value) => *value,
            Tree::Parameter(component, parameter) => design[*component][*parameter],
            Tree::Where(parts) => {
                parts[if parts[0].value(design)? != 0.0 { 1 } else { 2 }].value(design)?
            }
            Tree::Unary(operation, a) => match (operation, a.value(design)?) {
                (Unary::Negate, a) => -a,
                (Unary::Not, a) => f64::from(a == 0.0),
                (Unary::Abs, a) => a.abs(),
                (Unary::Sqrt, a) => a.sqrt(),
                (Unary::Exp, a) => a.exp(),
                (Unary::Log, a) => a.ln(),
            },
            Tree::Binary(operation, pair) => {
                let (a, b) = (pair[0].value(design)?, pair[1].value(design));
                match operation {
                    Binary::Add => a + b?,
                    Binary::Subtract => a - b?,
                    Binary::Multiply => a * b?,
                    Binary::Divide => a / b?,
                    Binary::Power => a.powf(b?),
                    Binary::Min => b.map(|b| if a < b { a } else { b })?,
                    Binary::Max => b.map(|b| if a > b { a } else { b })?,
                    Binary::Less => f64::from(a < b?),
                    Binary::LessOrEqual => f64::from(a <= b?),
                    Binary::Equal => f64::from(a == b?),
                    Binary::NotEqual => f64::from(a != b?),
                    Binary::And => f64::from(a != 0.0 && b? != 0.0),
                    Binary::Or => f64::from(a != 0.0 || b? != 0.0),
                }
            }
        };
        Some(value).filter(|value| !value.is_nan())
    }

    pub fn steps(&self) -> Vec<Step> {
        let mut steps = vec![];
        self.compile(&mut steps);
        steps
    }

    fn compile(&self, steps: &mut Vec<Step>) -> usize {
        let operation = match *self {
            Tree::Constant(value) => Operation::Constant(value),
            Tree::Parameter(component, parameter) => Operation::Parameter { component, parameter },
            Tree::Unary(operation, ref a) => Operation::Unary(operation, a.compile(steps)),
            Tree::Binary(operation, ref pair) => {
                Operation::Binary(operation, pair[0].compile(steps), pair[1].compile(steps))
            }
            Tree::Where(ref parts) => Operation::Where(
                parts[0].compile(steps),
                parts[1].compile(steps),
                parts[2].compile(steps),
            ),
        };
        steps.push(Step { operation, place: String::new(), text: String::new() });
        steps.len() - 1
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    /// It must also fail exactly when some design has no finite value.
    #[test]
    fn a_formula_finds_the_best_of_all_designs(case in cases(SCALES, 7), tree in trees(), maximize: bool) {
        let sense = if maximize { Sense::Maximize } else { Sense::Minimize };
        let problem = Problem::new(case.spec.clone());
        let cost = |design: &[&[f64]]| sense.sign() * tree.value(design).unwrap_or(f64::NAN);
        let mut formula = Formula::new(tree.steps(), sense, &problem);
        case.check(&problem, &formula, &cost);
        formula.few_designs = 0;
        case.check(&problem, &formula, &cost);
    }
}
