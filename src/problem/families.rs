//! The designs that can be built, where some technologies do not go together.

use super::Problem;
use super::spec::RulesSpec;

impl Problem {
    /// Whether one family holds all these technologies.
    pub fn can_build(&self, design: &[usize]) -> bool {
        let holds = |family: &Vec<usize>| design.iter().all(|t| family.binary_search(t).is_ok());
        self.families.is_empty() || self.families.iter().any(holds)
    }

    /// For costing alone: the same projects and draws with only these technologies, and no rules.
    pub fn with_only(&self, technologies: &[usize]) -> Self {
        let mut part = self.with_rules(RulesSpec::default());
        (part.technologies, part.parameters, part.families) = (vec![], vec![], vec![]);
        for &number in technologies {
            let (mut technology, first) =
                (self.technologies[number].clone(), part.parameters.len());
            part.parameters.extend_from_slice(&self.parameters[technology.parameters]);
            technology.parameters = first..part.parameters.len();
            part.technologies.push(technology);
        }
        let place = |number: usize| technologies.partition_point(|&kept| kept < number);
        for component in &mut part.components {
            let all = &component.technologies;
            component.technologies = place(all.start)..place(all.end);
        }
        for project in &mut part.projects {
            let kept =
                project.technologies.iter().filter_map(|t| technologies.binary_search(t).ok());
            project.technologies = kept.collect();
        }
        part
    }
}
