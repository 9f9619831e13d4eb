//! Knowledge of infinitely many fluents, applied to each when it is first mentioned.
//!
//! No action has changed a fluent that was never mentioned, so what a schema said of it when it
//! was told still holds. Instantiating late thus gives what instantiating at once would have.

use super::{FluentBase, KnowledgeError, Literal, Proposition};
use crate::{Lit, Var};

/// The most fluents that mentioning one may bring in, as `[neg(p(X)), p(s(X))]` does without end.
const MAX_LINKED: usize = 1000;

#[derive(Clone, Hash)]
pub(super) enum Schema {
    /// Every instance of a clause holds. Each pattern has all of the clause's variables, and
    /// `otherwise` stands for the ground literals as they were when it was told.
    Clause {
        patterns: Vec<Literal>,
        otherwise: Option<Lit>,
    },
    /// At most one instance is true. `rest` says that it is one of those not yet mentioned.
    AtMostOne { pattern: Proposition, rest: Var },
    /// An action may have made any instance true.
    Doubt(Literal),
}

impl Schema {
    pub(super) fn patterns(&self) -> Vec<&Proposition> {
        match self {
            Schema::Clause { patterns, .. } => {
                patterns.iter().map(|pattern| &pattern.atom).collect()
            }
            Schema::AtMostOne { pattern, .. } => vec![pattern],
            Schema::Doubt(effect) => vec![&effect.atom],
        }
    }

    /// The instances of a clause in which a fluent occurs.
    fn instances(&self, fluent: &Proposition) -> Result<Vec<Vec<Literal>>, KnowledgeError> {
        let Schema::Clause { patterns, .. } = self else {
            return Ok(Vec::new());
        };
        let instance = |bindings| {
            patterns
                .iter()
                .map(|pattern| {
                    Ok(Literal {
                        atom: pattern.atom.instance(&bindings)?,
                        value: pattern.value,
                    })
                })
                .collect()
        };
        patterns
            .iter()
            .filter_map(|pattern| pattern.atom.bindings(fluent))
            .map(instance)
            .collect()
    }
}

impl FluentBase {
    /// The variable of a ground fluent, which is made if this is its first mention.
    pub(super) fn mention(&mut self, fluent: &Proposition) -> Result<Var, KnowledgeError> {
        if let Some(&variable) = self.variables.get(fluent) {
            return Ok(variable);
        }
        let linked = self.linked(fluent)?;
        let variables: Vec<Var> = linked
            .iter()
            .map(|fluent| self.fresh(Some(fluent.clone())))
            .collect();
        // What a schema says of a fluent was known before, and is no news.
        let news = self.news.len();
        for schema in 0..self.schemas.len() {
            linked
                .iter()
                .try_for_each(|fluent| self.apply(schema, fluent))?;
        }
        self.news.truncate(news);
        Ok(self.variables.get(fluent).copied().unwrap_or(variables[0]))
    }

    /// A new fluent, and the new ones that share instances of clauses with it.
    fn linked(&self, fluent: &Proposition) -> Result<Vec<Proposition>, KnowledgeError> {
        let (mut linked, mut done) = (vec![fluent.clone()], 0);
        while let Some(fluent) = linked.get(done).cloned() {
            for schema in &self.schemas {
                for other in schema
                    .instances(&fluent)?
                    .into_iter()
                    .flatten()
                    .map(|literal| literal.atom)
                {
                    if !self.variables.contains_key(&other) && !linked.contains(&other) {
                        linked.push(other);
                    }
                }
            }
            done += 1;
            if done > MAX_LINKED {
                return Err(KnowledgeError::Resource("instances_of_a_quantified_clause"));
            }
        }
        Ok(linked)
    }

    fn apply(&mut self, schema: usize, fluent: &Proposition) -> Result<(), KnowledgeError> {
        let variable = self.variables[fluent];
        match &self.schemas[schema] {
            &Schema::Clause { otherwise, .. } => {
                for instance in self.schemas[schema].instances(fluent)? {
                    let mut clause = self.lits(&instance)?;
                    clause.extend(otherwise);
                    self.adjoin(&clause)?;
                }
            }
            Schema::AtMostOne { pattern, rest } if pattern.matches(fluent) => {
                // The rest is split into this fluent and a smaller rest.
                let (pattern, rest) = (pattern.clone(), *rest);
                let smaller = self.fresh(None);
                self.schemas[schema] = Schema::AtMostOne {
                    pattern,
                    rest: smaller,
                };
                self.adjoin(&[variable.lit(false), rest.lit(true)])?;
                self.adjoin(&[smaller.lit(false), rest.lit(true)])?;
                self.adjoin(&[variable.lit(false), smaller.lit(false)])?;
                self.release(rest);
            }
            Schema::Doubt(effect)
                if effect.atom.matches(fluent) && !self.base.holds(variable.lit(effect.value)) =>
            {
                self.forget(variable);
            }
            _ => {}
        }
        Ok(())
    }

    /// Adds a schema, and applies it to the fluents that have been mentioned.
    pub(super) fn add_schema(&mut self, schema: Schema) -> Result<(), KnowledgeError> {
        let mentioned: Vec<Proposition> = schema
            .patterns()
            .into_iter()
            .flat_map(|pattern| self.mentioned_instances(pattern))
            .cloned()
            .collect();
        self.schemas.push(schema);
        mentioned
            .iter()
            .try_for_each(|fluent| self.apply(self.schemas.len() - 1, fluent))
    }

    /// Forgets the instances of an effect that it may have changed: all, or those not yet mentioned.
    pub(super) fn doubt(
        &mut self,
        effect: Literal,
        spares_mentioned: bool,
    ) -> Result<(), KnowledgeError> {
        if effect.atom.is_ground() {
            let lit = self.lit(&effect)?;
            if !self.base.holds(lit) {
                self.forget(lit.var());
            }
            return Ok(());
        }
        let mut latest = self.schemas.iter().rev().map_while(|schema| match schema {
            Schema::Doubt(earlier) => Some(earlier),
            _ => None,
        });
        let is_repeated = latest
            .any(|earlier| earlier.value == effect.value && earlier.atom.matches(&effect.atom));
        if spares_mentioned {
            self.schemas.push(Schema::Doubt(effect));
        } else {
            self.add_schema(Schema::Doubt(effect))?;
        }
        self.schemas.pop_if(|_| is_repeated);
        Ok(())
    }

    /// Learns a clause whose variables are universally quantified.
    pub(super) fn tell(&mut self, clause: &[Literal]) -> Result<(), KnowledgeError> {
        let (ground, patterns): (Vec<Literal>, Vec<Literal>) = clause
            .iter()
            .cloned()
            .partition(|literal| literal.atom.is_ground());
        let ground = self.lits(&ground)?;
        if patterns.is_empty() {
            return Ok(self.adjoin(&ground)?);
        }
        let otherwise = if ground.is_empty() {
            None
        } else {
            Some(self.disjunction(&ground)?)
        };
        self.add_schema(Schema::Clause {
            patterns,
            otherwise,
        })
    }

    /// The value of a fluent that has no variable. Where that is plain, the fluent gets none.
    pub(super) fn unmentioned_value(
        &mut self,
        fluent: &Proposition,
    ) -> Result<Option<bool>, KnowledgeError> {
        let mut value = None;
        for schema in &self.schemas {
            match schema {
                Schema::AtMostOne { pattern, rest }
                    if pattern.matches(fluent) && self.base.holds(rest.lit(false)) =>
                {
                    value = Some(false)
                }
                Schema::Doubt(effect) if effect.atom.matches(fluent) => {
                    value = value.filter(|&value| value == effect.value)
                }
                Schema::Clause {
                    patterns,
                    otherwise,
                } if patterns.iter().any(|pattern| pattern.atom.matches(fluent)) => {
                    if patterns.len() > 1 || otherwise.is_some() {
                        let variable = self.mention(fluent)?;
                        return Ok(self.base.value(variable));
                    }
                    value = Some(patterns[0].value);
                }
                _ => {}
            }
        }
        Ok(value)
    }

    /// The quantified literals that still hold for all that they share with a pattern.
    pub(super) fn general_instances<'a>(
        &'a self,
        query: &'a Literal,
    ) -> impl Iterator<Item = &'a Proposition> {
        let is_doubted = |schema: &Schema| matches!(schema, Schema::Doubt(effect) if effect.value != query.value);
        let undoubted = self
            .schemas
            .iter()
            .rev()
            .take_while(move |schema| !is_doubted(schema));
        undoubted
            .filter_map(|schema| match schema {
                Schema::Clause {
                    patterns,
                    otherwise: None,
                } if patterns.len() == 1 && patterns[0].value == query.value => {
                    Some(&patterns[0].atom)
                }
                _ => None,
            })
            .filter(|pattern| pattern.may_overlap(&query.atom))
            .filter(|pattern| {
                let mut shared = self
                    .mentioned_instances(pattern)
                    .filter(|fluent| query.atom.matches(fluent));
                shared.all(|fluent| self.base.holds(self.variables[fluent].lit(query.value)))
            })
    }
}
