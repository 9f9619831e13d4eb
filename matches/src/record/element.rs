//! An XML document as a plain tree. No DTD, entity or stylesheet is ever loaded or expanded.

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::RecordError;

/// How deep elements may nest.
const MAX_DEPTH: usize = 200;

#[derive(Default)]
pub struct Element {
    pub name: String,
    attributes: Vec<(String, String)>,
    children: Vec<Element>,
    text: String,
}

impl Element {
    /// The root element of a document.
    pub fn parse(text: &str) -> Result<Element, RecordError> {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        read_root(&mut reader).map_err(|cause| {
            let before = text.bytes().take(reader.buffer_position() as usize);
            let line = before.filter(|&byte| byte == b'\n').count() + 1;
            RecordError(format!("bad XML in line {line}: {cause}"))
        })
    }

    /// The children with this name.
    pub fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// The children called `inner` of those called `outer`.
    pub fn under<'a>(
        &'a self,
        outer: &'a str,
        inner: &'a str,
    ) -> impl Iterator<Item = &'a Element> {
        self.all(outer).flat_map(move |child| child.all(inner))
    }

    pub fn children(&self) -> &[Element] {
        &self.children
    }

    /// The element's own text, trimmed.
    pub fn text(&self) -> &str {
        self.text.trim()
    }

    /// The text of the first child that has one of these names.
    pub fn field(&self, names: &[&str]) -> Option<&str> {
        let mut children = self.children.iter();
        children
            .find(|child| names.contains(&child.name.as_str()))
            .map(Element::text)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(key, _)| key == name);
        found.map(|(_, value)| value.as_str())
    }
}

fn read_root(reader: &mut Reader<&[u8]>) -> Result<Element, String> {
    let mut open: Vec<Element> = Vec::new();
    loop {
        let text = match reader.read_event().map_err(|error| error.to_string())? {
            Event::Start(_) if open.len() == MAX_DEPTH => {
                return Err(format!(
                    "elements nest deeper than the limit of {MAX_DEPTH}"
                ));
            }
            Event::Start(tag) => {
                open.push(opened(&tag)?);
                continue;
            }
            Event::End(_) => {
                let closed = open
                    .pop()
                    .ok_or("an element is closed that was not opened")?;
                match open.last_mut() {
                    Some(parent) => parent.children.push(closed),
                    None => return Ok(closed),
                }
                continue;
            }
            Event::Text(text) => str::to_owned(&text),
            Event::CData(text) => str::to_owned(&text),
            Event::GeneralRef(reference) => resolved(&reference)?,
            Event::Eof => return Err("the text ends before the record does".to_owned()),
            _ => continue,
        };
        if let Some(current) = open.last_mut() {
            current.text.push_str(&text);
        }
    }
}

fn opened(tag: &BytesStart) -> Result<Element, String> {
    let mut attributes = Vec::new();
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(|error| error.to_string())?;
        let value = attribute
            .normalized_value(XmlVersion::Implicit1_0)
            .map_err(|error| error.to_string())?;
        attributes.push((attribute.key.as_ref().to_owned(), value.into_owned()));
    }
    Ok(Element {
        name: tag.local_name().as_ref().to_owned(),
        attributes,
        ..Element::default()
    })
}

/// The text of a character reference or of one of XML's own five entities.
fn resolved(reference: &BytesRef) -> Result<String, String> {
    let name: &str = reference;
    match reference
        .resolve_char_ref()
        .map_err(|error| error.to_string())?
    {
        Some(character) => Ok(character.to_string()),
        None => resolve_predefined_entity(name)
            .map(str::to_owned)
            .ok_or_else(|| format!("the entity &{name}; is used, and entities are never expanded")),
    }
}
