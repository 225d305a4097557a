// The parts of parquet.thrift that the writer uses.

/** Each name's position is its code. */
export const ENUMS = {
  Type: "BOOLEAN INT32 INT64 INT96 FLOAT DOUBLE BYTE_ARRAY FIXED_LEN_BYTE_ARRAY",
  Repetition: "required optional repeated",
  ConvertedType: `UTF8 MAP MAP_KEY_VALUE LIST ENUM DECIMAL DATE TIME_MILLIS TIME_MICROS TIMESTAMP_MILLIS
    TIMESTAMP_MICROS UINT_8 UINT_16 UINT_32 UINT_64 INT_8 INT_16 INT_32 INT_64 JSON BSON INTERVAL`,
  Encoding: `PLAIN GROUP_VAR_INT PLAIN_DICTIONARY RLE BIT_PACKED DELTA_BINARY_PACKED DELTA_LENGTH_BYTE_ARRAY
    DELTA_BYTE_ARRAY RLE_DICTIONARY BYTE_STREAM_SPLIT ALP`,
  Codec: "UNCOMPRESSED SNAPPY GZIP LZO BROTLI LZ4 ZSTD LZ4_RAW",
  PageType: "DATA_PAGE INDEX_PAGE DICTIONARY_PAGE DATA_PAGE_V2",
};

/** Each field is `id:name:type`, and `[]` after a type makes it a list. */
export const STRUCTS = {
  Empty: "",
  FileMetaData: `1:version:i32 2:schema:SchemaElement[] 3:num_rows:i64 4:row_groups:RowGroup[]
    5:key_value_metadata:KeyValue[] 6:created_by:binary 7:column_orders:ColumnOrder[]`,
  SchemaElement: `1:type:Type 2:type_length:i32 3:repetition_type:Repetition 4:name:binary 5:num_children:i32
    6:converted_type:ConvertedType 7:scale:i32 8:precision:i32 9:field_id:i32 10:logicalType:LogicalType`,
  LogicalType: `1:STRING:Empty 2:MAP:Empty 3:LIST:Empty 4:ENUM:Empty 5:DECIMAL:DecimalType 6:DATE:Empty
    7:TIME:TimeType 8:TIMESTAMP:TimeType 10:INTEGER:IntType 11:UNKNOWN:Empty 12:JSON:Empty 13:BSON:Empty
    14:UUID:Empty 15:FLOAT16:Empty 16:VARIANT:Empty 17:GEOMETRY:GeospatialType 18:GEOGRAPHY:GeospatialType
    19:FILE:Empty`,
  GeospatialType: "1:crs:binary 2:algorithm:i32",
  GeospatialStatistics: "1:bbox:BoundingBox 2:geospatial_types:i32[]",
  BoundingBox: `1:xmin:double 2:xmax:double 3:ymin:double 4:ymax:double 5:zmin:double 6:zmax:double 7:mmin:double
    8:mmax:double`,
  DecimalType: "1:scale:i32 2:precision:i32",
  TimeType: "1:isAdjustedToUTC:bool 2:unit:TimeUnit",
  TimeUnit: "1:MILLIS:Empty 2:MICROS:Empty 3:NANOS:Empty",
  IntType: "1:bitWidth:i8 2:isSigned:bool",
  KeyValue: "1:key:binary 2:value:binary",
  ColumnOrder: "1:TYPE_ORDER:Empty 2:IEEE_754_TOTAL_ORDER:Empty",
  RowGroup: "1:columns:ColumnChunk[] 2:total_byte_size:i64 3:num_rows:i64 4:sorting_columns:SortingColumn[]",
  SortingColumn: "1:column_idx:i32 2:descending:bool 3:nulls_first:bool",
  ColumnChunk: `1:file_path:binary 2:file_offset:i64 3:meta_data:ColumnMetaData 4:offset_index_offset:i64
    5:offset_index_length:i32 6:column_index_offset:i64 7:column_index_length:i32
    8:crypto_metadata:ColumnCryptoMetaData 9:encrypted_column_metadata:binary`,
  ColumnCryptoMetaData: "1:ENCRYPTION_WITH_FOOTER_KEY:Empty",
  ColumnMetaData: `1:type:Type 2:encodings:Encoding[] 3:path_in_schema:binary[] 4:codec:Codec 5:num_values:i64
    6:total_uncompressed_size:i64 7:total_compressed_size:i64 8:key_value_metadata:KeyValue[] 9:data_page_offset:i64
    10:index_page_offset:i64 11:dictionary_page_offset:i64 12:statistics:Statistics
    13:encoding_stats:PageEncodingStats[] 14:bloom_filter_offset:i64 15:bloom_filter_length:i32
    16:size_statistics:SizeStatistics 17:geospatial_statistics:GeospatialStatistics`,
  SizeStatistics: `1:unencoded_byte_array_data_bytes:i64 2:repetition_level_histogram:i64[]
    3:definition_level_histogram:i64[]`,
  PageEncodingStats: "1:page_type:PageType 2:encoding:Encoding 3:count:i32",
  Statistics: `1:max:binary 2:min:binary 3:null_count:i64 4:distinct_count:i64 5:max_value:binary 6:min_value:binary
    7:is_max_value_exact:bool 8:is_min_value_exact:bool 9:nan_count:i64`,
  ColumnIndex: `1:null_pages:bool[] 2:min_values:binary[] 3:max_values:binary[] 4:boundary_order:i32
    5:null_counts:i64[] 6:repetition_level_histograms:i64[] 7:definition_level_histograms:i64[] 8:nan_counts:i64[]`,
  BloomFilterHeader: "1:numBytes:i32 2:algorithm:BloomChoice 3:hash:BloomChoice 4:compression:BloomChoice",
  BloomChoice: "1:STANDARD:Empty 2:OTHER:Empty",
  OffsetIndex: "1:page_locations:PageLocation[] 2:unencoded_byte_array_data_bytes:i64[]",
  PageLocation: "1:offset:i64 2:compressed_page_size:i32 3:first_row_index:i64",
  PageHeader: `1:type:PageType 2:uncompressed_page_size:i32 3:compressed_page_size:i32 4:crc:i32
    5:data_page_header:DataPageHeader 6:index_page_header:Empty 7:dictionary_page_header:DictionaryPageHeader
    8:data_page_header_v2:DataPageHeaderV2`,
  DataPageHeader: `1:num_values:i32 2:encoding:Encoding 3:definition_level_encoding:Encoding
    4:repetition_level_encoding:Encoding 5:statistics:Statistics`,
  DictionaryPageHeader: "1:num_values:i32 2:encoding:Encoding",
  DataPageHeaderV2: `1:num_values:i32 2:num_nulls:i32 3:num_rows:i32 4:encoding:Encoding
    5:definition_levels_byte_length:i32 6:repetition_levels_byte_length:i32 7:is_compressed:bool
    8:statistics:Statistics`,
};
