//! foulwatch's own schemas: today's, and the reading schema of every release.

use std::sync::LazyLock;

use apache_avro::{
    Schema,
    headers::{HeaderBuilder, RabinFingerprintHeader},
    reader::datum::GenericDatumReader,
    writer::datum::GenericDatumWriter,
};

pub const SINGLE_OBJECT_MARKER: [u8; 2] = [0xC3, 0x01];
/// The marker and the fingerprint.
pub const SINGLE_OBJECT_HEADER_BYTES: usize = 10;

pub const READING_SCHEMA: &str = include_str!("../../../../schemas/reading.avsc");
pub const STATUS_SCHEMA: &str = include_str!("../../../../schemas/fouling_status.avsc");
pub const LOSS_SCHEMA: &str = include_str!("../../../../schemas/exergy_loss.avsc");
pub const ALERT_SCHEMA: &str = include_str!("../../../../schemas/alert.avsc");
pub const NETWORK_SCHEMA: &str = include_str!("../../../../schemas/network_status.avsc");

/// The reading schema of each folder in `schemas/released`, oldest first. Each has the first fields of today's.
pub const RELEASED_READING_SCHEMAS: &[&str] = &[include_str!("../../../../schemas/released/1/reading.avsc")];

pub static NETWORK: LazyLock<ParsedSchema> = LazyLock::new(|| ParsedSchema::new(NETWORK_SCHEMA));
pub static READING: LazyLock<ParsedSchema> = LazyLock::new(|| ParsedSchema::new(READING_SCHEMA));
pub static STATUS: LazyLock<ParsedSchema> = LazyLock::new(|| ParsedSchema::new(STATUS_SCHEMA));
pub static LOSS: LazyLock<ParsedSchema> = LazyLock::new(|| ParsedSchema::new(LOSS_SCHEMA));
pub static ALERT: LazyLock<ParsedSchema> = LazyLock::new(|| ParsedSchema::new(ALERT_SCHEMA));

/// One of foulwatch's schemas, ready to read and write with.
pub struct ParsedSchema {
    pub schema: &'static Schema,
    /// What a single object of this schema starts with.
    pub header: Vec<u8>,
    pub reader: GenericDatumReader<'static>,
    pub writer: GenericDatumWriter<'static>,
}

impl ParsedSchema {
    /// Leaks the schema, which the reader and the writer borrow.
    pub fn new(text: &str) -> Self {
        const TESTED: &str = "our own schemas are tested";
        super::foreign::limit_allocations();
        let schema: &Schema = Box::leak(Box::new(Schema::parse_str(text).expect(TESTED)));
        Self {
            schema,
            header: RabinFingerprintHeader::from_schema(schema).build_header(),
            reader: GenericDatumReader::builder(schema).build().expect(TESTED),
            writer: GenericDatumWriter::builder(schema).build().expect(TESTED),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_field_is_documented() {
        fn undocumented(schema: &Schema) -> Vec<String> {
            match schema {
                Schema::Record(record) => {
                    let own = record.fields.iter().filter(|field| field.doc.is_none()).map(|field| field.name.clone());
                    own.chain(record.fields.iter().flat_map(|field| undocumented(&field.schema))).collect()
                }
                Schema::Union(union) => union.variants().iter().flat_map(undocumented).collect(),
                Schema::Array(array) => undocumented(&array.items),
                _ => Vec::new(),
            }
        }
        for parsed in [&READING, &STATUS, &LOSS, &ALERT, &NETWORK] {
            assert_eq!(undocumented(parsed.schema), Vec::<String>::new());
        }
    }
}
