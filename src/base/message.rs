//! Text for users, in which options are data.

use std::fmt;

/// An error or a note, in which each option that it names is kept apart from the words around it.
///
/// It prints with the command's flags. Another front end spells the options its own way:
///
/// ```
/// use kernelcast::{Gaps, Panel, ReadOptions};
///
/// let file = "ds,y\n1,4\n2,\n3,5\n";
/// let error = Panel::read(file.as_bytes(), &ReadOptions::new().gaps(Gaps::Error)).unwrap_err();
/// assert!(error.to_string().ends_with("which --gaps error refuses"));
///
/// let keyword = |name: &str, value: Option<&str>| format!("{name}={}", value.unwrap_or(""));
/// assert!(error.message().spelled(keyword).ends_with("which gaps=error refuses"));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Message(Vec<Part>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Part {
    Text(String),
    Option { name: &'static str, value: Option<String> },
}

impl Message {
    /// The text, with each option written by `spell`. That gets the option's name, such as
    /// `train-size`, and the value that the message speaks of, if there is one.
    pub fn spelled(&self, spell: impl Fn(&str, Option<&str>) -> String) -> String {
        let write = |part: &Part| match part {
            Part::Text(text) => text.clone(),
            Part::Option { name, value } => spell(name, value.as_deref()),
        };
        self.0.iter().map(write).collect()
    }

    /// Goes on with more text, or with another message.
    pub(crate) fn then(mut self, more: impl Into<Self>) -> Self {
        self.0.extend(more.into().0);
        self
    }

    /// Goes on with the name of an option.
    pub(crate) fn option(mut self, name: &'static str) -> Self {
        self.0.push(Part::Option { name, value: None });
        self
    }

    /// Goes on with an option and a value for it.
    pub(crate) fn option_set(mut self, name: &'static str, value: impl fmt::Display) -> Self {
        self.0.push(Part::Option { name, value: Some(value.to_string()) });
        self
    }
}

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self(vec![Part::Text(text)])
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelled(|name, value| match value {
            Some(value) => format!("--{name} {value}"),
            None => format!("--{name}"),
        }))
    }
}
