//! Reorders the objective's outermost sum, so that terms that share a component stand together.
//!
//! Revenue less cost, each a sum over plants, comes apart only when it is summed plant by plant.
//! No inner sum is touched: a comparison or a root could turn on its last digit.

use super::super::program::{Binary, Operation, Unary};

/// The operations that replace those of a formula, each with the number of the one it comes from.
/// `has_choice` says whether a component has more than one technology.
pub fn regrouped(
    operations: &[Operation],
    has_choice: impl Fn(usize) -> bool,
) -> Vec<(Operation, usize)> {
    let mut uses = vec![0; operations.len()];
    let mut varies: Vec<bool> = vec![];
    for operation in operations {
        let operands = operation.operands();
        operands.iter().for_each(|&operand| uses[operand] += 1);
        varies.push(match *operation {
            Operation::Parameter { component, .. } => has_choice(component),
            _ => operands.iter().any(|&operand| varies[operand]),
        });
    }
    // The sum may be scaled, as by a change of unit.
    let mut sum = operations.len() - 1;
    loop {
        sum = match operations[sum] {
            Operation::Binary(Binary::Multiply | Binary::Divide, a, b) if !varies[b] => a,
            Operation::Binary(Binary::Multiply, a, b) if !varies[a] => b,
            _ => break,
        };
    }

    // Each term, and whether it is added.
    let (mut terms, mut replaced) = (vec![], vec![false; operations.len()]);
    let mut waiting = vec![(sum, true)];
    while let Some((step, is_added)) = waiting.pop() {
        let opens = varies[step] && (step == sum || uses[step] == 1);
        match operations[step] {
            Operation::Binary(binary @ (Binary::Add | Binary::Subtract), a, b) if opens => {
                waiting.extend([(b, is_added == (binary == Binary::Add)), (a, is_added)]);
            }
            Operation::Unary(Unary::Negate, a) if opens => waiting.push((a, !is_added)),
            _ => {
                terms.push((step, is_added));
                continue;
            }
        }
        replaced[step] = true;
    }
    let groups = groups(operations, &varies, &replaced[..=sum]);
    let mut runs: Vec<usize> = terms.iter().filter(|t| varies[t.0]).map(|t| groups[t.0]).collect();
    runs.dedup();
    let mut distinct = runs.clone();
    distinct.sort_unstable();
    distinct.dedup();
    if runs.len() == distinct.len() {
        return operations.iter().copied().zip(0..).collect();
    }

    terms.sort_by_key(|&(step, _)| groups[step]);
    let (mut new, mut numbers) = (vec![], vec![0; operations.len()]);
    for (step, operation) in operations.iter().enumerate() {
        if step == sum {
            let mut add = |(a, is_added): (usize, bool), (b, also): (usize, bool)| {
                let binary = if is_added == also { Binary::Add } else { Binary::Subtract };
                new.push((Operation::Binary(binary, a, b), sum));
                (new.len() - 1, is_added)
            };
            let subtotals: Vec<(usize, bool)> = (terms.chunk_by(|a, b| groups[a.0] == groups[b.0]))
                .filter_map(|group| group.iter().map(|t| (numbers[t.0], t.1)).reduce(&mut add))
                .collect();
            if let Some((total, false)) = subtotals.into_iter().reduce(add) {
                new.push((Operation::Unary(Unary::Negate, total), sum));
            }
        } else if replaced[step] {
            continue;
        } else {
            new.push((operation.renumbered(|operand| numbers[operand]), step));
        }
        numbers[step] = new.len() - 1;
    }
    new
}

/// For each step up to the sum, the first of those that it is linked to by a choice.
fn groups(operations: &[Operation], varies: &[bool], replaced: &[bool]) -> Vec<usize> {
    let mut links: Vec<usize> = (0..replaced.len()).collect();
    let first = |links: &mut [usize], mut step: usize| {
        while links[step] != step {
            (links[step], step) = (links[links[step]], links[step]);
        }
        step
    };
    let mut first_parameters = std::collections::BTreeMap::new();
    for step in (0..replaced.len()).filter(|&step| varies[step] && !replaced[step]) {
        let others = match operations[step] {
            Operation::Parameter { component, .. } => {
                vec![*first_parameters.entry(component).or_insert(step)]
            }
            other => other.operands(),
        };
        for other in others.into_iter().filter(|&other| varies[other]) {
            let (a, b) = (first(&mut links, step), first(&mut links, other));
            links[a.max(b)] = a.min(b);
        }
    }
    (0..links.len()).map(|step| first(&mut links, step)).collect()
}
