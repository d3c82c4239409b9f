//! Every router by name. A new one is one module and one line here.

use crate::options::remedy_for;
use crate::{Context, Router, RouterError, RouterOption, RouterSpec, SpecError};
use crate::{cgr, cgr_2008, command, eaodr, fixed, opportunistic, sabr};

const SCHEDULED: &[Algorithm] = &[
    sabr::ALGORITHM,
    cgr::ALGORITHM,
    cgr_2008::ALGORITHM,
    eaodr::EAODR,
    eaodr::EARLIEST_DEPARTURE,
    fixed::ALGORITHM,
];

/// Makes a router from a spec that has been checked.
type Build = fn(&RouterSpec, &Context) -> Result<Box<dyn Router>, RouterError>;

/// One kind of router.
#[derive(Clone, Copy, Debug)]
pub struct Algorithm {
    /// As a scenario writes it.
    pub name: &'static str,
    /// What it chooses, in one line.
    pub help: &'static str,
    /// What may be expected of it.
    pub abilities: Abilities,
    /// The options that it takes.
    pub options: &'static [RouterOption],
    pub(crate) build: Build,
}

/// What an algorithm does, for those who judge it or size a run for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Abilities {
    /// It hands copies of an ordinary bundle to several neighbours.
    pub replicates: bool,
    /// It offers a copy to every neighbour that lacks one.
    pub floods: bool,
    /// It chooses by the times of the planned contacts, and is expected to keep to them.
    pub follows_plan: bool,
    /// A bundle that is larger than every contact still gets through, in fragments.
    pub fragments: bool,
    /// It counts what the node has already queued or booked, unless an option turns that off.
    pub heeds_volume: bool,
    /// In doing so, it leaves out less urgent bundles. The node sends by priority with any router.
    pub honours_priority: bool,
    /// It is the user's own program, so nothing more is known of it.
    pub outside_program: bool,
}

impl Abilities {
    pub(crate) const NONE: Self = Self {
        replicates: false,
        floods: false,
        follows_plan: false,
        fragments: false,
        heeds_volume: false,
        honours_priority: false,
        outside_program: false,
    };
    pub(crate) const QUEUE_AWARE: Self =
        Self { follows_plan: true, heeds_volume: true, honours_priority: true, ..Self::NONE };
    pub(crate) const REPLICATING: Self = Self { replicates: true, ..Self::NONE };
}

/// Every algorithm, with the default first.
pub fn algorithms() -> impl Iterator<Item = &'static Algorithm> {
    SCHEDULED.iter().chain(opportunistic::ALGORITHMS).chain([&command::ALGORITHM])
}

/// Finds the algorithm that `spec` names, and checks the options against it.
pub fn check(spec: &RouterSpec) -> Result<&'static Algorithm, SpecError> {
    let algorithm = spec.algorithm().ok_or_else(|| SpecError {
        option: None,
        cause: format!("there is no router `{}`", spec.name),
        remedy: remedy_for(&spec.name, &algorithms().map(|it| it.name).collect::<Vec<_>>()),
    })?;
    if let Some(unknown) = spec.options.keys().find(|name| !algorithm.takes(name)) {
        return Err(algorithm.unknown_option(unknown));
    }
    algorithm.options.iter().try_for_each(|option| option.check(spec.options.get(option.name)))?;
    Ok(algorithm)
}

/// Checks `spec`, and makes one node's router from it.
pub fn build(spec: &RouterSpec, context: &Context) -> Result<Box<dyn Router>, RouterError> {
    let algorithm = check(spec).map_err(|error| RouterError(error.to_string()))?;
    (algorithm.build)(spec, context)
}

impl Algorithm {
    fn takes(&self, name: &str) -> bool {
        self.options.iter().any(|option| option.name == name)
    }

    fn unknown_option(&self, name: &str) -> SpecError {
        let known: Vec<_> = self.options.iter().map(|option| option.name).collect();
        let remedy = match algorithms().find(|other| other.takes(name)) {
            Some(other) => format!("it is an option of `{}`", other.name),
            None if known.is_empty() => "it takes none".to_owned(),
            None => remedy_for(name, &known),
        };
        let cause = format!("the router `{}` has no option `{name}`", self.name);
        SpecError { option: Some(name.to_owned()), cause, remedy }
    }
}
