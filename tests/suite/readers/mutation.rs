//! Seeded damage to text.

/// Words that some reader gives a meaning, and numbers at the ends of their range.
const WORDS: [&str; 40] = [
    "0", "-0", "1e308", "-1e308", "1e99", "1e-99", "1e-320", "1e999", "nan", "inf", "999 999", "1e9", "1e-9", "#N/A",
    "\n", "\n\n", ",", ";", " ", "\"", "#", "%", "−", "９", "é", "x,y", "t", "z", "Z", "M", "a", "T", "<", ">", "</g>",
    "&e;", "<!ENTITY", ".", "-", "e",
];
const FACTORS: [f64; 10] = [0.0, -1.0, 1e-310, 1e-160, 1e-9, 1e-3, 1e3, 1e9, 1e99, 1e307];

/// A linear congruential generator, with Knuth's constants.
pub struct Mutator(pub u64);

impl Mutator {
    pub fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % count.max(1)
    }

    /// `text` after one to three changes.
    pub fn damaged(&mut self, text: &str) -> String {
        (0..=self.below(3)).fold(text.to_owned(), |text, _| match self.below(3) {
            0 => self.change_letters(&text),
            1 => self.change_lines(&text),
            _ => self.change_numbers(&text),
        })
    }

    fn change_letters(&mut self, text: &str) -> String {
        let mut letters: Vec<char> = text.chars().collect();
        let start = self.below(letters.len());
        let end = letters.len().min(start + self.below(6));
        letters.splice(start..end, WORDS[self.below(WORDS.len())].chars());
        letters.into_iter().collect()
    }

    fn change_lines(&mut self, text: &str) -> String {
        let mut lines: Vec<&str> = text.split('\n').collect();
        let start = self.below(lines.len());
        let end = lines.len().min(start + 1 + self.below(lines.len()));
        match self.below(6) {
            0 => drop(lines.drain(start..end)),
            1 => lines[start..end].reverse(),
            2 => lines[start..end].sort_unstable(),
            3 => lines.extend_from_within(start..end),
            4 => lines.swap(start, end - 1),
            _ => lines = lines.into_iter().step_by(2 + self.below(6)).collect(),
        }
        lines.join("\n")
    }

    /// Scales, shifts, rounds or shakes all numbers, every second one, or a few.
    fn change_numbers(&mut self, text: &str) -> String {
        let stride = [1, 1, 2, 4, 7, 50][self.below(6)];
        let mut count = self.below(stride);
        let factor = FACTORS[self.below(FACTORS.len())];
        let grain = 0.1f64.powi(1 + self.below(8) as i32);
        let way = self.below(4);
        let mut change = |number: f64| match way {
            0 => number * factor,
            1 => number + factor,
            2 => (number / grain).round() * grain,
            _ => number + grain * (self.below(1000) as f64 / 500.0 - 1.0),
        };
        let is_separator = |letter: char| letter.is_whitespace() || ",;\"()".contains(letter);
        let mut changed = String::new();
        for piece in text.split_inclusive(is_separator) {
            let word = piece.trim_end_matches(is_separator);
            let number = word.parse::<f64>().ok();
            count += usize::from(number.is_some());
            match number.filter(|_| count.is_multiple_of(stride)) {
                Some(number) => changed += &format!("{:e}{}", change(number), &piece[word.len()..]),
                None => changed += piece,
            }
        }
        changed
    }
}
