//! An agent with sensors and effectors written in Rust.
//!
//! `cargo run -p alphorn-alp --example thermostat`

use alphorn_alp::{Environment, Error, Program, Term};

const AGENT: &str = "
    initial_state([hour(0), neg(heating)]).

    action(switch(on),  [neg(heating)], [heating]).
    action(switch(off), [heating],      [neg(heating)]).
    action(wait,        [hour(H), Next is H + 1], [neg(hour(H)), hour(Next)]).

    sensors([thermometer]).
    sensor_axiom(thermometer(X), [[X-low]-[hour(H)]-[cold(H)], [X-high]-[hour(H)]-[neg(cold(H))]]).

    regulate(0) :- !.
    regulate(Hours) :-
        ?(thermometer(_)),
        ( ?([hour(H), cold(H)]) -> ignore(do(switch(on))) ; ignore(do(switch(off))) ),
        do(wait),
        Left is Hours - 1,
        regulate(Left).
";

struct Room {
    degrees: f64,
    is_heated: bool,
}

impl Environment for Room {
    fn act(&mut self, action: &Term) -> Result<(), String> {
        match action.parts() {
            Some(("switch", [position])) => self.is_heated = *position == Term::atom("on"),
            Some(("wait", [])) => self.degrees += if self.is_heated { 1.5 } else { -1.0 },
            _ => return Err(format!("the room cannot {action}")),
        }
        println!("{:<12} {:.1} °C", action.to_string(), self.degrees);
        Ok(())
    }

    fn sense(&mut self, _sensor: &str, _values: &[Term]) -> Result<Term, String> {
        Ok(Term::atom(if self.degrees < 20.0 { "low" } else { "high" }))
    }
}

fn main() -> Result<(), Error> {
    let mut program = Program::new();
    program.consult("thermostat", AGENT)?;
    program.prove(
        "regulate(8)",
        &mut Room {
            degrees: 17.0,
            is_heated: false,
        },
    )?;
    Ok(())
}
