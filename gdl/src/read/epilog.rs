//! Translates Epilog, the dialect of Stanford's Gamemaster, into GDL.
//!
//! | Epilog | GDL |
//! |---|---|
//! | `f`, which `init` or an effect makes | `(true f)` |
//! | `legal(A) :- B` | `(<= (legal ?r A) (true (control ?r)) B)`, and `noop` for the other roles |
//! | `a :: C ==> f & ~g & b` | `(<= (next f) do.a C)`, `(<= drop.g do.a C)`, `(<= do.b do.a C)` |
//! | | `(<= (next g) (true g) (not drop.g))` for each kind of fluent |
//! | `goal(R,V) :- B` | the same unless an earlier rule gives `R` a value |
//!
//! The relations that it makes up have a full stop in their names.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::MAX_CONNECTIVES;
use crate::ast::{Literal, Operation, Rule};
use crate::builtin::Function;
use crate::unify::{Substitution, overlap};
use crate::{Symbol, Term};

/// Relations that mean nothing in Epilog and something in GDL.
const GDL_ONLY: [&str; 4] = ["next", "does", "sees", "input"];
/// What Epilog has built in, and no translation.
const UNSUPPORTED: [&str; 24] = [
    "setofall",
    "choose",
    "map",
    "matches",
    "submatches",
    "stringappend",
    "stringjoin",
    "stringmin",
    "stringify",
    "symbolize",
    "readstring",
    "append",
    "reverse",
    "length",
    "sort",
    "listify",
    "delistify",
    "maximum",
    "minimum",
    "sum",
    "mean",
    "median",
    "random",
    "timestamp",
];

type Signature = (Symbol, usize);
/// What is wrong with a sentence.
type Translating<T> = Result<T, String>;

fn signature(atom: &Term) -> Signature {
    (atom.name().clone(), atom.args().len())
}

/// The atom of a relation with a variable for each argument.
fn general((name, arity): &Signature) -> Term {
    let args = (1..=*arity).map(|at| Term::variable(&format!("x{at}")));
    Term::atom(name.as_str(), args)
}

fn prefixed(prefix: &str, atom: &Term) -> Term {
    atom.renamed(&format!("{prefix}.{}", atom.name()))
}

fn call<const N: usize>(name: &str, args: [&Term; N]) -> Term {
    Term::atom(name, args.map(Term::clone))
}

fn head_and_body(sentence: &Term) -> (&Term, &[Term]) {
    match sentence.args().split_first() {
        Some(parts) if sentence.name().as_str() == "<=" => parts,
        _ => (sentence, &[]),
    }
}

/// Whether sentences are Epilog: there is an operation, or `legal` never names a role.
pub(super) fn recognizes<'a>(heads: impl Iterator<Item = (&'a str, usize)> + Clone) -> bool {
    let has = |wanted| heads.clone().any(|head| head == wanted);
    has(("::", 2)) || has(("legal", 1)) && !has(("legal", 2)) && !has(("next", 1))
}

/// Whether a sentence is a stray condition, which Epilog reads and never uses.
pub(super) fn is_ignored(sentence: &Term) -> bool {
    let head = head_and_body(sentence).0;
    matches!(head, Term::Variable(_)) || ["not", "and", "or"].contains(&head.name().as_str())
}

/// The rules, each with the position of its sentence; or what is wrong with one of those.
pub(super) fn translate(sentences: &[Term]) -> Result<Vec<(Rule, usize)>, (usize, String)> {
    let mut translator = Translator::new(sentences);
    for (at, sentence) in sentences.iter().enumerate() {
        translator.origin = at;
        translator.sentence(sentence).map_err(|fault| (at, fault))?;
    }
    translator.finish(sentences);
    Ok(translator.rules)
}

#[derive(Default)]
struct Translator {
    /// The heads of the operations, and the relations that can hold in a state, with where they first stand.
    operations: Vec<(Term, usize)>,
    fluents: BTreeMap<Signature, usize>,
    /// The relations with rules or facts, the functions that `:=` defines, and all names in bodies.
    views: FxHashSet<Signature>,
    functions: FxHashSet<Signature>,
    mentioned: FxHashSet<Signature>,
    /// All that effects add or perform.
    performed: FxHashSet<Signature>,
    dropped: BTreeSet<Signature>,
    goals: usize,
    made_up: usize,
    origin: usize,
    rules: Vec<(Rule, usize)>,
}

/// Where a condition stands in its sentence.
#[derive(Clone)]
struct EpilogContext {
    /// The variables of the head and of the positive conditions so far.
    known: Vec<Symbol>,
    depth: usize,
}

impl EpilogContext {
    fn of(head: &Term) -> EpilogContext {
        EpilogContext {
            known: head.variables().cloned().collect(),
            depth: 0,
        }
    }

    /// The variables of a term that have been met before it, and the others.
    fn split(&self, term: &Term) -> (Vec<Term>, Vec<Term>) {
        let mut seen = FxHashSet::default();
        let names = term.variables().filter(|&name| seen.insert(name));
        let variables = names.map(|name| Term::Variable(name.clone()));
        variables.partition(|variable| self.known.contains(variable.name()))
    }
}

/// The atoms that an effect adds or performs.
fn additions<'a>(effect: &'a Term, found: &mut Vec<&'a Term>) {
    match (effect.name().as_str(), effect.args()) {
        ("and", parts) => parts.iter().for_each(|part| additions(part, found)),
        ("==>", [_, then]) => additions(then, found),
        ("not", [_]) | ("true", []) => {}
        _ => found.push(effect),
    }
}

impl Translator {
    fn new(sentences: &[Term]) -> Translator {
        let mut this = Translator::default();
        for (at, sentence) in sentences.iter().enumerate() {
            let (head, body) = head_and_body(sentence);
            let mut used: Vec<&Term> = body.iter().collect();
            match (head.name().as_str(), head.args()) {
                ("::", [operation, effect]) => {
                    this.operations.push((operation.clone(), at));
                    used.push(effect);
                }
                (":=", [function, _]) => drop(this.functions.insert(signature(function))),
                _ => drop(this.views.insert(signature(head))),
            }
            let used = used.into_iter().flat_map(Term::subterms);
            this.mentioned.extend(used.map(signature));
        }
        for (at, sentence) in sentences.iter().enumerate() {
            let (head, _) = head_and_body(sentence);
            let mut made = Vec::new();
            match (head.name().as_str(), head.args()) {
                ("::", [_, effect]) => additions(effect, &mut made),
                ("legal", [action]) => made.push(action),
                _ => {}
            }
            if head.is("::", 2) {
                this.performed.extend(made.iter().copied().map(signature));
            }
            // What no operation matches is added to the state, even a move.
            made.retain(|atom| !this.is_always_performed(atom));
            if head.is("init", 1) || head.is("base", 1) {
                made.push(&head.args()[0]);
            }
            for atom in made
                .iter()
                .filter(|atom| !matches!(atom, Term::Variable(_)))
            {
                this.fluents.entry(signature(atom)).or_insert(at);
            }
        }
        this
    }

    fn is_only_fluent(&self, atom: &Term) -> bool {
        self.fluents.contains_key(&signature(atom)) && !self.views.contains(&signature(atom))
    }

    /// Whether one operation matches all instances of the atom.
    fn is_always_performed(&self, atom: &Term) -> bool {
        let frozen = atom.replaced(&mut |part| {
            matches!(part, Term::Variable(_)).then(|| Term::constant(&format!(" {part}")))
        });
        let mut heads = self.operations.iter();
        heads.any(|(head, _)| Substitution::default().unify(head, &frozen))
    }

    fn add(&mut self, head: Term, body: impl Into<Vec<Literal>>) {
        let body = body.into();
        self.rules.push((Rule { head, body }, self.origin));
    }

    fn fresh(&mut self, stem: &str) -> String {
        self.made_up += 1;
        format!("{stem}.{}", self.made_up)
    }

    /// The atom of a relation with rules, under a name that GDL leaves free.
    fn view(atom: &Term) -> Term {
        let is_taken = GDL_ONLY.contains(&atom.name().as_str());
        if is_taken || atom.is("legal", 1) || atom.is("goal", 2) {
            prefixed("own", atom)
        } else {
            atom.clone()
        }
    }

    fn atom(&self, atom: &Term) -> Term {
        if self.is_only_fluent(atom) {
            call("true", [atom])
        } else {
            Translator::view(atom)
        }
    }

    /// That the role is in control. Without `control`, the first role always is.
    fn in_control(&self, role: &Term) -> Term {
        let control = call("control", [role]);
        let known = signature(&control);
        if self.fluents.contains_key(&known) || self.views.contains(&known) {
            self.atom(&control)
        } else {
            call("first.role", [role])
        }
    }

    /// That the role in control makes a move. Only `noop` is also the move of those who wait.
    fn done(&self, action: &Term) -> Vec<Literal> {
        let role = Term::variable("role.");
        let does = call("does", [&role, action]);
        let moves = action.is("noop", 0).then(|| self.in_control(&role));
        std::iter::once(does)
            .chain(moves)
            .map(Literal::Holds)
            .collect()
    }

    fn sentence(&mut self, sentence: &Term) -> Translating<()> {
        let (head, conditions) = head_and_body(sentence);
        if is_ignored(sentence) {
            return Ok(());
        }
        let mut body = Vec::new();
        match (head.name().as_str(), head.args()) {
            ("::", [Term::Variable(_), _]) => {
                return Err("an operation must have a name".into());
            }
            ("::", [operation, effect]) => {
                // Moves that are named directly merge into sets, which show whose turn it is.
                if self.performed.contains(&signature(operation)) {
                    body.push(Literal::Holds(prefixed("do", operation)));
                } else {
                    body = self.done(operation);
                }
                return self.effect(effect, body, EpilogContext::of(operation));
            }
            (":=", [function, value]) => {
                let value = self.value(value, &mut EpilogContext::of(function), &mut body)?;
                let args = function.args().iter().cloned().chain([value]);
                self.add(
                    Term::atom(&format!("value.{}", function.name()), args),
                    body,
                );
                return Ok(());
            }
            _ => {}
        }
        let context = &mut EpilogContext::of(head);
        for condition in conditions {
            self.condition(condition, context, &mut body)?;
        }
        let is_special = head.is("legal", 1) || head.is("goal", 2);
        if !is_special || self.mentioned.contains(&signature(head)) {
            self.add(Translator::view(head), body.clone());
        }
        match head.args() {
            [action] if is_special => {
                let named = conditions.iter().find(|atom| atom.is("control", 1));
                let role = named.map_or(Term::variable("role."), |atom| atom.args()[0].clone());
                if named.is_none() {
                    body.insert(0, Literal::Holds(self.in_control(&role)));
                }
                self.add(call("legal", [&role, action]), body);
            }
            [role, value] if is_special => self.goal(role, value, body),
            _ => {}
        }
        Ok(())
    }

    /// Epilog takes the first value that it finds.
    fn goal(&mut self, role: &Term, value: &Term, mut body: Vec<Literal>) {
        if !role.is_ground() {
            body.insert(0, Literal::Holds(call("role", [role])));
        }
        let (before, any) = (self.goals, Term::variable("r"));
        let scored = |rules: usize, role| call(&format!("scored.{rules}"), [role]);
        self.goals += 1;
        let own = call(&format!("goal.{}", self.goals), [role, value]);
        self.add(own.clone(), body);
        self.add(scored(self.goals, role), [Literal::Holds(own.clone())]);
        let mut first = vec![Literal::Holds(own)];
        if before > 0 {
            let earlier = Literal::Holds(scored(before, &any));
            self.add(scored(self.goals, &any), [earlier]);
            first.push(Literal::Not(scored(before, role)));
        }
        self.add(call("goal", [role, value]), first);
    }

    fn effect(
        &mut self,
        effect: &Term,
        mut body: Vec<Literal>,
        mut context: EpilogContext,
    ) -> Translating<()> {
        match (effect.name().as_str(), effect.args()) {
            _ if matches!(effect, Term::Variable(_)) => {
                return Err("an effect must have a name".into());
            }
            ("true", []) => {}
            ("and", parts) => {
                for part in parts {
                    self.effect(part, body.clone(), context.clone())?;
                }
            }
            ("==>", [condition, then]) => {
                self.condition(condition, &mut context, &mut body)?;
                self.effect(then, body, context)?;
            }
            ("or", _) => return Err("an effect cannot be a choice with `|`".into()),
            // Epilog deletes what equals the term, and no fluent holds a variable.
            ("not", [fluent]) if !context.split(fluent).1.is_empty() => {}
            ("not", [fluent]) => {
                self.dropped.insert(signature(fluent));
                self.add(prefixed("drop", fluent), body);
            }
            _ => self.perform(effect, body),
        }
        Ok(())
    }

    /// An atom is expanded by the operations that match it, and else added to the state.
    fn perform(&mut self, atom: &Term, mut body: Vec<Literal>) {
        if self.operations.iter().any(|(head, _)| overlap(atom, head)) {
            self.add(prefixed("do", atom), body.clone());
            if self.is_always_performed(atom) {
                return;
            }
            body.push(Literal::Not(prefixed("matches", atom)));
        }
        self.add(call("next", [atom]), body);
    }

    fn condition(
        &mut self,
        condition: &Term,
        context: &mut EpilogContext,
        body: &mut Vec<Literal>,
    ) -> Translating<()> {
        if context.depth > MAX_CONNECTIVES {
            return Err(format!(
                "conditions nest deeper than the limit of {MAX_CONNECTIVES}"
            ));
        }
        context.depth += 1;
        let (name, args) = (condition.name().as_str(), condition.args());
        let is_own = self.views.contains(&signature(condition))
            || self.fluents.contains_key(&signature(condition));
        match (name, args) {
            _ if matches!(condition, Term::Variable(_)) => {
                body.push(Literal::Or(Vec::new()));
            }
            ("true", []) => {}
            ("false", []) => body.push(Literal::Or(Vec::new())),
            ("and", parts) => {
                for part in parts {
                    self.condition(part, context, body)?;
                }
            }
            ("or", parts) => {
                let mut branches = vec![Vec::new(); parts.len()];
                for (part, branch) in parts.iter().zip(&mut branches) {
                    self.condition(part, &mut context.clone(), branch)?;
                }
                body.push(Literal::Or(branches));
            }
            ("not", [inner]) => self.negation(inner, context, body)?,
            ("same", [a, b]) => body.push(Literal::Same(a.clone(), b.clone())),
            ("distinct" | "mutex", [_, _, ..]) if name == "distinct" || !is_own => {
                for (at, a) in args.iter().enumerate() {
                    let later = args[at + 1..].iter();
                    body.extend(later.map(|b| Literal::Distinct(a.clone(), b.clone())));
                }
            }
            ("evaluate", [expression, result]) => {
                let value = self.value(expression, context, body)?;
                body.push(Literal::Same(value, result.clone()));
            }
            ("countofall", [template, query, result]) => {
                let value = self.count(template, query, context, body)?;
                body.push(Literal::Same(value, result.clone()));
            }
            _ if is_own => body.push(Literal::Holds(self.atom(condition))),
            _ => body.push(self.built_in(condition)?),
        }
        if name != "not" {
            let bound = if name == "evaluate" || name == "countofall" {
                args.last().unwrap_or(condition)
            } else {
                condition
            };
            context.known.extend(bound.variables().cloned());
        }
        context.depth -= 1;
        Ok(())
    }

    /// An atom that the sheet does not define.
    fn built_in(&mut self, atom: &Term) -> Translating<Literal> {
        let (name, args) = (atom.name().as_str(), atom.args());
        let computes = |function, inputs: &[Term], result: Term| {
            Literal::Computes(Operation::Apply(function), inputs.to_vec(), result)
        };
        if let Some(order) = Function::named(name, args.len()).filter(|order| order.is_order()) {
            return Ok(computes(order, args, Term::constant("true")));
        }
        if let Some((result, inputs)) = args.split_last()
            && let Some(function) = Function::named(name, inputs.len())
        {
            return Ok(computes(function, inputs, result.clone()));
        }
        if atom.is("member", 2) {
            let [x, first, rest] = ["x", "first", "rest"].map(Term::variable);
            let member = |list: &Term| call("member", [&x, list]);
            self.views.insert(signature(atom));
            self.add(member(&call("cons", [&x, &rest])), []);
            let later = Literal::Holds(member(&rest));
            self.add(member(&call("cons", [&first, &rest])), [later]);
        }
        refuse_unsupported(atom)?;
        Ok(Literal::Holds(Translator::view(atom)))
    }

    /// Epilog goes from left to right, so a variable that it meets here first is this one's own.
    fn negation(
        &mut self,
        inner: &Term,
        context: &EpilogContext,
        body: &mut Vec<Literal>,
    ) -> Translating<()> {
        let (shared, own) = context.split(inner);
        let mut conditions = Vec::new();
        self.condition(inner, &mut context.clone(), &mut conditions)?;
        let suffix = self.fresh("");
        let apart = |part: &Term| Term::variable(&format!("{}{suffix}", part.name()));
        body.push(match &conditions[..] {
            [Literal::Holds(atom)] => {
                Literal::Not(atom.replaced(&mut |part| own.contains(part).then(|| apart(part))))
            }
            [Literal::Distinct(a, b)] => Literal::Same(a.clone(), b.clone()),
            [Literal::Same(a, b)] if own.is_empty() => Literal::Distinct(a.clone(), b.clone()),
            [Literal::Computes(order @ Operation::Apply(function), inputs, _)]
                if function.is_order() && inner.args().len() == inputs.len() =>
            {
                Literal::Computes(order.clone(), inputs.clone(), Term::constant("false"))
            }
            _ => {
                let helper = Term::atom(&format!("some{suffix}"), shared);
                self.add(helper.clone(), conditions);
                Literal::Not(helper)
            }
        });
        Ok(())
    }

    /// A term for the value of an expression, which the conditions that it adds compute.
    fn value(
        &mut self,
        expression: &Term,
        context: &mut EpilogContext,
        body: &mut Vec<Literal>,
    ) -> Translating<Term> {
        let (name, args) = (expression.name().as_str(), expression.args());
        let is_defined = self.functions.contains(&signature(expression));
        match (name, args) {
            (_, []) if !is_defined || matches!(expression, Term::Variable(_)) => {
                return Ok(expression.clone());
            }
            _ if context.depth > MAX_CONNECTIVES => {
                return Err(format!(
                    "expressions nest deeper than the limit of {MAX_CONNECTIVES}"
                ));
            }
            ("countofall", [template, query]) => return self.count(template, query, context, body),
            _ => {}
        }
        let result = Term::variable(&self.fresh("value"));
        context.depth += 1;
        if name == "if" {
            self.choice(args, &result, context, body)?;
        } else {
            let values = args.iter().map(|arg| self.value(arg, context, body));
            let mut inputs: Vec<Term> = values.collect::<Translating<_>>()?;
            body.push(if is_defined {
                inputs.push(result.clone());
                Literal::Holds(Term::atom(&format!("value.{name}"), inputs))
            } else if let Some(function) = Function::named(name, args.len()) {
                Literal::Computes(Operation::Apply(function), inputs, result.clone())
            } else {
                refuse_unsupported(expression)?;
                Literal::Same(Term::atom(name, inputs), result.clone())
            });
        }
        context.depth -= 1;
        Ok(result)
    }

    /// `if(C1, V1, C2, V2, ..., Otherwise)`.
    fn choice(
        &mut self,
        cases: &[Term],
        result: &Term,
        context: &EpilogContext,
        body: &mut Vec<Literal>,
    ) -> Translating<()> {
        let (mut branches, mut failed) = (Vec::new(), Vec::new());
        for case in cases.chunks(2) {
            let (mut branch, inside) = (failed.clone(), &mut context.clone());
            if let [condition, _] = case {
                self.condition(condition, inside, &mut branch)?;
                self.negation(condition, context, &mut failed)?;
            }
            let value = self.value(&case[case.len() - 1], inside, &mut branch)?;
            branch.push(Literal::Same(value, result.clone()));
            branches.push(branch);
        }
        body.push(Literal::Or(branches));
        Ok(())
    }

    /// The number of different instances of a template for which a query holds.
    fn count(
        &mut self,
        template: &Term,
        query: &Term,
        context: &EpilogContext,
        body: &mut Vec<Literal>,
    ) -> Translating<Term> {
        let (shared, _) = context.split(query);
        let mut conditions = Vec::new();
        self.condition(query, &mut context.clone(), &mut conditions)?;
        let name = self.fresh("counted");
        let counted = context.split(template).1;
        let own = (1..=counted.len()).map(|at| Term::variable(&format!("{name}.{at}")));
        let atom = Term::atom(&name, shared.iter().cloned().chain(own));
        let head = Term::atom(&name, shared.iter().cloned().chain(counted));
        self.add(head, conditions);
        let result = Term::variable(&name);
        body.push(Literal::Computes(
            Operation::Count(atom),
            shared,
            result.clone(),
        ));
        Ok(result)
    }

    /// Adds what Epilog leaves unsaid.
    fn finish(&mut self, sentences: &[Term]) {
        let [role, action, noop] = [
            Term::variable("r"),
            Term::variable("a"),
            Term::constant("noop"),
        ];
        let is_role = Literal::Holds(call("role", [&role]));
        let in_control = self.in_control(&role);
        let first = |name| (sentences.iter()).position(|one| head_and_body(one).0.is(name, 1));

        let moves: Vec<&Term> = (sentences.iter().map(|one| head_and_body(one).0))
            .filter(|head| head.is("legal", 1))
            .map(|head| &head.args()[0])
            .collect();
        let any_move = moves.iter().any(|one| matches!(one, Term::Variable(_)));
        let mut kinds: BTreeMap<Signature, usize> = Default::default();
        let is_move = |kind: &Signature| moves.iter().any(|one| signature(one) == *kind);
        for (head, at) in self.operations.clone() {
            self.origin = at;
            if self.fluents.contains_key(&signature(&head)) {
                self.add(prefixed("matches", &head), []);
            }
            kinds.entry(signature(&head)).or_insert(at);
        }
        let unhandled = self.fluents.iter().filter(|(kind, _)| is_move(kind));
        kinds.extend(unhandled.map(|(kind, &at)| (kind.clone(), at)));
        for (kind, at) in kinds.iter().filter(|(kind, _)| any_move || is_move(kind)) {
            self.origin = *at;
            let action = general(kind);
            if self.fluents.contains_key(kind) {
                self.perform(&action, self.done(&action));
            } else if self.performed.contains(kind) {
                self.add(prefixed("do", &action), self.done(&action));
            }
        }

        for (kind, at) in self.fluents.clone() {
            self.origin = at;
            let fluent = general(&kind);
            let mut body = vec![Literal::Holds(call("true", [&fluent]))];
            if self.views.contains(&kind) {
                self.add(Translator::view(&fluent), body.clone());
            }
            if self.dropped.contains(&kind) {
                body.push(Literal::Not(prefixed("drop", &fluent)));
            }
            self.add(call("next", [&fluent]), body);
        }

        if let Some(at) = first("role") {
            self.origin = at;
            if in_control.is("first.role", 1) {
                let first_role = head_and_body(&sentences[at]).0.renamed("first.role");
                self.add(first_role, []);
            }
        }
        let waits = [is_role.clone(), Literal::Not(in_control)];
        self.add(call("legal", [&role, &noop]), waits);
        if let Some(at) = first("action") {
            self.origin = at;
            let is_action = Literal::Holds(call("action", [&action]));
            self.add(
                call("input", [&role, &action]),
                [is_role.clone(), is_action],
            );
            self.add(call("input", [&role, &noop]), [is_role]);
        }
    }
}

fn refuse_unsupported(term: &Term) -> Translating<()> {
    let name = term.name().as_str();
    if UNSUPPORTED.contains(&name) && !term.args().is_empty() {
        return Err(format!("Epilog's built-in `{name}` is not supported"));
    }
    Ok(())
}
