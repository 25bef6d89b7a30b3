//! The flags `-1` to `-9`, of which the last one given counts.

use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};

const LEVELS: [&str; 9] = ["1", "2", "3", "4", "5", "6", "7", "8", "9"];

pub struct Level(pub Option<u8>);

impl Args for Level {
    fn augment_args(command: Command) -> Command {
        command.args(('1'..).zip(LEVELS).map(|(digit, id)| {
            let flag = Arg::new(id).short(digit).action(ArgAction::SetTrue);
            let flag = flag.overrides_with_all(LEVELS);
            match digit {
                '1' => flag
                    .long("fast")
                    .help("The encoder's least effort; -2 to -8 lie between [default: -6]"),
                '9' => flag.help("The encoder's greatest effort"),
                _ => flag.hide(true),
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for Level {
    fn from_arg_matches(matches: &ArgMatches) -> clap::error::Result<Self> {
        let given = (1..=9).zip(LEVELS).find(|(_, id)| matches.get_flag(id));
        Ok(Self(given.map(|(level, _)| level)))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> clap::error::Result<()> {
        self.0 = Self::from_arg_matches(matches)?.0.or(self.0);
        Ok(())
    }
}
