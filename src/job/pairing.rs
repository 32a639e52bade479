//! Which methods run on which schemes, and with which parameters.

use clap::ValueEnum;

use crate::error::{Error, Result};
use crate::scheme::{in_memory, streaming};
use crate::solve::{Method, Recipe};
use crate::store::SchemeName;

/// A scheme other than the tiled one, and how it is set.
#[derive(Clone, Copy, Debug)]
pub enum Engine {
    Streaming(streaming::Settings),
    InMemory(in_memory::Settings),
}

/// A method and its parameters as they were asked for; one that was not given is empty.
#[derive(Clone, Debug, Default)]
pub struct Asked {
    pub method: Method,
    /// One for all ranks, or one for each.
    pub local_steps: Vec<u32>,
    pub extrapolate: Option<u32>,
    pub relax: Option<f64>,
}

/// Only a rank that holds its links can step without the others at less than the cost of a pass,
/// and a sweep needs a page's in-links and their sources' newest scores together.
fn runs_on(method: Method, scheme: SchemeName) -> bool {
    match method {
        Method::Auto | Method::Power | Method::Ems | Method::Relems => true,
        Method::GaussSeidel => scheme == SchemeName::Tiled || scheme.is_in_memory(),
        Method::Mstep | Method::Async => scheme.is_in_memory(),
    }
}

/// "a, b or c".
fn either<T: ValueEnum + Copy>(suits: impl Fn(T) -> bool, name: fn(T) -> &'static str) -> String {
    let names: Vec<_> =
        T::value_variants().iter().copied().filter(|&value| suits(value)).map(name).collect();
    match names.split_last() {
        Some((last, others @ [_, ..])) => format!("{} or {last}", others.join(", ")),
        _ => names.concat(),
    }
}

impl Asked {
    pub fn check(&self, scheme: SchemeName) -> Result<()> {
        let method = self.method;
        if !runs_on(method, scheme) {
            return Err(Error::input(format!(
                "--method {} needs --scheme {}; {} takes --method {}",
                method.name(),
                either(|scheme| runs_on(method, scheme), SchemeName::name),
                scheme.name(),
                either(|method| runs_on(method, scheme), Method::name),
            )));
        }
        let flags: [(_, _, &[_]); 3] = [
            (
                "--local-steps",
                !self.local_steps.is_empty(),
                &[Method::Mstep, Method::Ems, Method::Relems],
            ),
            ("--extrapolate", self.extrapolate.is_some(), &[Method::Ems, Method::Relems]),
            ("--relax", self.relax.is_some(), &[Method::Relems]),
        ];
        let cause = if let Some((flag, _, methods)) =
            flags.iter().find(|(_, is_given, methods)| *is_given && !methods.contains(&method))
        {
            format!(
                "{flag} needs --method {}",
                either(|method| methods.contains(&method), Method::name)
            )
        } else if self.local_steps.contains(&0) {
            "--local-steps must be at least 1".into()
        } else if !scheme.is_in_memory() && self.local_steps.iter().any(|&steps| steps > 1) {
            format!(
                "--local-steps above 1 needs --scheme {}",
                either(SchemeName::is_in_memory, SchemeName::name)
            )
        } else if self.extrapolate == Some(0) {
            "--extrapolate must be at least 1".into()
        } else if let Some(relax) = self.relax.filter(|relax| !(*relax > 0.0 && relax.is_finite()))
        {
            format!("--relax must be a number above 0, not {relax}")
        } else {
            return Ok(());
        };
        Err(Error::input(cause))
    }

    pub fn check_ranks(&self, ranks: usize) -> Result<()> {
        match self.local_steps.len() {
            count if count <= 1 || count == ranks => Ok(()),
            count => Err(Error::input(format!(
                "--local-steps lists {count} counts for {ranks} rank(s); give one, or one for each"
            ))),
        }
    }

    /// The defaults are the advice of Migallón, Migallón and Penadés.
    pub fn recipe(&self, scheme: SchemeName, damping: f64, rank: usize) -> Recipe {
        let is_multistep = matches!(self.method, Method::Mstep | Method::Ems | Method::Relems);
        let default = if is_multistep && scheme.is_in_memory() { 2 } else { 1 };
        // From their 6 at 0.85 to their 30 near 1, in multiples of 6, which cancel the cycles of
        // two and of three pages.
        let extrapolate = 6 * ((1.0 / (1.0 - damping) / 6.0).round() as u32).clamp(1, 5);
        Recipe {
            method: match self.method {
                Method::Auto if !runs_on(Method::GaussSeidel, scheme) => Method::Power,
                method => method,
            },
            local_steps: self
                .local_steps
                .get(rank)
                .or(self.local_steps.first())
                .copied()
                .unwrap_or(default),
            most_local_steps: self.local_steps.iter().copied().max().unwrap_or(default),
            extrapolate: self.extrapolate.unwrap_or(extrapolate),
            relax: self.relax.unwrap_or(0.99),
        }
    }
}
