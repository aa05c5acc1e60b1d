//! A checked game, from a file or from Rust code.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use mfg_core::continuous::{ContinuousGame, Problem, Setup};
use mfg_core::discrete::DiscreteGame;
use mfg_formula::nearest;
use mfg_models::{ModelFile, Objective, Principal};

use crate::code::Code;
use crate::error::{Error, ErrorKind, Result};
use crate::kinds::{self, Kind};
use crate::memory;
use crate::method::{Method, NO_NETWORKS};

/// The `kind` of a game that is given as code, in Rust or in Python.
pub(crate) const CODE: &str = "code";

/// A checked game. A clone shares it.
#[derive(Clone)]
pub struct Model {
    title: String,
    kind: &'static str,
    warnings: Vec<String>,
    /// `None` for a game that is written in Rust.
    pub(crate) file: Option<Arc<ModelFile>>,
    pub(crate) principal: Option<Arc<Principal>>,
    pub(crate) game: Arc<dyn Kind>,
    /// `None` but for a game in discrete time that is given as code.
    pub(crate) code: Option<Code>,
}

/// What [`Model::check`] finds of a sound model.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Outline {
    /// Named facts that give its size, such as `states` and `horizon`.
    pub sizes: Vec<(&'static str, String)>,
    /// About how much memory a solve by `auto` needs.
    pub bytes: f64,
    /// The methods that can take it.
    pub methods: Vec<Method>,
}

impl Model {
    /// Reads the model file at `path`, or else the bundled model of that name.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(ModelFile::open(path)?)
    }

    /// Reads a model from JSON text. Its paths are relative to the working folder.
    pub fn from_json(text: &str) -> Result<Self> {
        Self::new(ModelFile::parse("model", text)?)
    }

    /// Checks a file, whose values may have been [changed](ModelFile::set).
    pub fn new(file: ModelFile) -> Result<Self> {
        let built = file.build()?;
        Ok(Self {
            title: built.title,
            kind: built.kind,
            warnings: built.warnings,
            file: Some(Arc::new(file)),
            principal: built.principal.map(Arc::new),
            game: kinds::of(built.game, built.objective)?,
            code: None,
        })
    }

    /// A game in discrete time that is written in Rust, and what is sought in it.
    pub fn from_discrete(title: &str, game: impl DiscreteGame + Send + 'static, objective: Objective) -> Result<Self> {
        game.layout().check()?;
        Ok(Self::from_rules(title, Code::new(Arc::new(game)), objective))
    }

    fn from_rules(title: &str, code: Code, objective: Objective) -> Self {
        Self {
            code: Some(code.clone()),
            ..Self::from_code(title, kinds::of_discrete(code.rules, objective))
        }
    }

    /// Has a game that is given as code count as the same as any other of this `identity`.
    #[doc(hidden)]
    #[must_use]
    pub fn known_as(mut self, identity: u64) -> Self {
        if let Some(code) = &mut self.code {
            code.identity = Some(identity);
        }
        self
    }

    /// Has the results of a game that is given as code keep this `memo`. The first one counts.
    #[doc(hidden)]
    pub fn keep_memo(&self, memo: String) {
        if let Some(code) = &self.code {
            code.memo.get_or_init(|| memo);
        }
    }

    /// The same game with another `objective`, if it is one in discrete time that is given as code.
    pub(crate) fn seeking(&self, objective: Objective) -> Option<Self> {
        Some(Self::from_rules(&self.title, self.code.clone()?, objective))
    }

    /// Whether both are one game, whatever is sought in it.
    pub(crate) fn is_same_game(&self, other: &Self) -> Result<bool> {
        Ok(match (&self.file, &other.file, &self.code, &other.code) {
            (Some(file), Some(other_file), ..) => file.is_same_game(other_file)?,
            (.., Some(code), Some(other_code)) => code.is_same(other_code),
            _ => Arc::ptr_eq(&self.game, &other.game),
        })
    }

    /// A game in continuous time that is written in Rust.
    pub fn from_continuous(title: &str, game: &dyn ContinuousGame) -> Result<Self> {
        let problem = Problem::new(game)?;
        require_distinct_names(problem.setup()).map_err(|error| error.about(title))?;
        Ok(Self::from_code(title, kinds::of_continuous(problem)))
    }

    fn from_code(title: &str, game: Arc<dyn Kind>) -> Self {
        Self {
            title: title.into(),
            kind: CODE,
            warnings: Vec::new(),
            file: None,
            principal: None,
            game,
            code: None,
        }
    }

    /// Every bundled model. [`ModelFile::bundled_text`] gives the text of one.
    pub fn bundled() -> Result<Vec<Self>> {
        let read = |name| Self::new(ModelFile::parse(name, ModelFile::bundled_text(name)?)?);
        ModelFile::bundled().map(read).collect()
    }

    /// The path or name that it was opened by; for a game in Rust, its title.
    pub fn name(&self) -> &str {
        self.file.as_ref().map_or(&self.title, |file| file.name())
    }

    /// The file's `title`, or else its name.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The file's `kind`; for a game in Rust, `code`.
    pub fn kind(&self) -> &str {
        self.kind
    }

    /// What the file says that has no effect or may mislead, in sentences that name the field and the mend.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The methods of this build that can take it.
    pub fn methods(&self) -> Vec<Method> {
        let suits = |&method: &Method| self.is_meant_for(method) && self.obstacle(method).is_none();
        Method::all().filter(suits).collect()
    }

    /// Looks for faults that show only once the game is played, and refuses a game that would not fit in memory.
    pub fn check(&self) -> Result<Outline> {
        let bytes = self.game.memory(Method::Auto);
        let probed = memory::require(bytes).and_then(|()| self.game.probe());
        probed.map_err(|error| error.about(self.name()))?;
        if let (Some(principal), Some(file)) = (&self.principal, &self.file) {
            let lowest: Vec<f64> = principal.levers().iter().map(|lever| lever.min).collect();
            let highest: Vec<f64> = principal.levers().iter().map(|lever| lever.max).collect();
            for choice in [lowest, highest] {
                principal.apply(file, &choice)?.build()?;
            }
        }
        Ok(Outline {
            sizes: self.game.sizes(),
            bytes,
            methods: self.methods(),
        })
    }

    /// The words that a change to the model may begin with.
    pub(crate) fn keys(&self) -> Result<Vec<String>> {
        match &self.file {
            Some(file) => Ok(file.keys()?),
            None => Ok(Vec::new()),
        }
    }

    fn is_meant_for(&self, method: Method) -> bool {
        self.game.families().iter().any(|&family| method.takes(family))
    }

    /// Why a method that is meant for this kind cannot take this game.
    fn obstacle(&self, method: Method) -> Option<String> {
        if !method.is_built() {
            return Some(NO_NETWORKS.into());
        }
        self.game.obstacle(method)
    }

    /// Refuses a method that is not among [`methods`](Self::methods).
    pub(crate) fn require(&self, method: Method) -> Result<()> {
        if !self.is_meant_for(method) {
            return Err(self.no_such_method(method.name()));
        }
        let Some(reason) = self.obstacle(method) else {
            return Ok(());
        };
        let others = match names(&self.methods()) {
            names if names.is_empty() => "build it with its default features".into(),
            names => format!("these can: {}", names.join(", ")),
        };
        Err(Error::input(format!("`{method}` cannot take this model: {reason}; {others}")).in_field("method"))
    }

    pub(crate) fn no_such_method(&self, name: &str) -> Error {
        let name = name.to_lowercase();
        let known = names(&self.methods());
        let hint = match nearest(&name, known.iter().copied()) {
            Some(near) => format!(" (did you mean `{near}`?)"),
            None => String::new(),
        };
        let message = format!(
            "`--method {name}` is not a method for this {} model{hint}; use one of {}",
            self.kind,
            known.join(", ")
        );
        Error::input(message).in_field("method").about(self.name())
    }
}

/// Whether `model` is given as code, and has no file.
pub fn is_code(model: &Model) -> bool {
    model.file.is_none()
}

/// Results name their columns and points by the states and controls, and the time is `t`.
fn require_distinct_names(setup: &Setup) -> Result<()> {
    let states = setup.states.iter().map(|state| state.name.as_str());
    let controls = setup.controls.iter().map(|control| control.name.as_str());
    let mut taken = vec!["t"];
    for name in states.chain(controls) {
        if taken.contains(&name) {
            let message = format!("the name `{name}` is taken; give each state and control its own, other than `t`");
            return Err(Error::new(ErrorKind::Model, message));
        }
        taken.push(name);
    }
    Ok(())
}

fn names(methods: &[Method]) -> Vec<&'static str> {
    methods.iter().map(|method| method.name()).collect()
}

impl fmt::Debug for Model {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Model")
            .field("title", &self.title)
            .field("kind", &self.kind)
            .finish_non_exhaustive()
    }
}

impl Outline {
    /// All of it as the rows of a table, for people.
    pub fn rows(&self) -> Vec<Vec<String>> {
        let mut rows: Vec<_> = self
            .sizes
            .iter()
            .map(|(name, size)| vec![name.to_string(), size.clone()])
            .collect();
        rows.push(vec!["memory".into(), format!("about {}", memory::describe(self.bytes))]);
        rows.push(vec!["methods".into(), names(&self.methods).join(", ")]);
        rows
    }
}
