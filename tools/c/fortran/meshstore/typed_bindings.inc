! Generated from typed.in by tools/c/tests/generated.rs. Do not edit.
    procedure, private :: write_tag__int32
    generic :: write_tag => write_tag__int32
    procedure, private :: read_tag__int32
    generic :: read_tag => read_tag__int32
    procedure, private :: view_tag__int32
    generic :: view_tag => view_tag__int32
    procedure, private :: view_tag__columns_int32
    generic :: view_tag => view_tag__columns_int32
    procedure, private :: write_history__int32
    generic :: write_history => write_history__int32
    procedure, private :: read_history__int32
    generic :: read_history => read_history__int32
    procedure, private :: view_history__int32
    generic :: view_history => view_history__int32
    procedure, private :: view_history__columns_int32
    generic :: view_history => view_history__columns_int32
    procedure, private :: write_ragged__int32
    generic :: write_ragged => write_ragged__int32
    procedure, private :: read_ragged__int32
    generic :: read_ragged => read_ragged__int32
    procedure, private :: put_array__int32
    generic :: put_array => put_array__int32
    procedure, private :: write_array__int32
    generic :: write_array => write_array__int32
    procedure, private :: append_array__int32
    generic :: append_array => append_array__int32
    procedure, private :: read_array__int32
    generic :: read_array => read_array__int32
    procedure, private :: view_array__int32
    generic :: view_array => view_array__int32
    procedure, private :: set_attribute__int32
    generic :: set_attribute => set_attribute__int32
    procedure, private :: get_attribute__int32
    generic :: get_attribute => get_attribute__int32
    procedure, private :: read_series__int32
    generic :: read_series => read_series__int32
    procedure, private :: write_tag__int64
    generic :: write_tag => write_tag__int64
    procedure, private :: read_tag__int64
    generic :: read_tag => read_tag__int64
    procedure, private :: view_tag__int64
    generic :: view_tag => view_tag__int64
    procedure, private :: view_tag__columns_int64
    generic :: view_tag => view_tag__columns_int64
    procedure, private :: write_history__int64
    generic :: write_history => write_history__int64
    procedure, private :: read_history__int64
    generic :: read_history => read_history__int64
    procedure, private :: view_history__int64
    generic :: view_history => view_history__int64
    procedure, private :: view_history__columns_int64
    generic :: view_history => view_history__columns_int64
    procedure, private :: write_ragged__int64
    generic :: write_ragged => write_ragged__int64
    procedure, private :: read_ragged__int64
    generic :: read_ragged => read_ragged__int64
    procedure, private :: put_array__int64
    generic :: put_array => put_array__int64
    procedure, private :: write_array__int64
    generic :: write_array => write_array__int64
    procedure, private :: append_array__int64
    generic :: append_array => append_array__int64
    procedure, private :: read_array__int64
    generic :: read_array => read_array__int64
    procedure, private :: view_array__int64
    generic :: view_array => view_array__int64
    procedure, private :: set_attribute__int64
    generic :: set_attribute => set_attribute__int64
    procedure, private :: get_attribute__int64
    generic :: get_attribute => get_attribute__int64
    procedure, private :: read_series__int64
    generic :: read_series => read_series__int64
    procedure, private :: write_tag__float
    generic :: write_tag => write_tag__float
    procedure, private :: read_tag__float
    generic :: read_tag => read_tag__float
    procedure, private :: view_tag__float
    generic :: view_tag => view_tag__float
    procedure, private :: view_tag__columns_float
    generic :: view_tag => view_tag__columns_float
    procedure, private :: write_history__float
    generic :: write_history => write_history__float
    procedure, private :: read_history__float
    generic :: read_history => read_history__float
    procedure, private :: view_history__float
    generic :: view_history => view_history__float
    procedure, private :: view_history__columns_float
    generic :: view_history => view_history__columns_float
    procedure, private :: write_ragged__float
    generic :: write_ragged => write_ragged__float
    procedure, private :: read_ragged__float
    generic :: read_ragged => read_ragged__float
    procedure, private :: put_array__float
    generic :: put_array => put_array__float
    procedure, private :: write_array__float
    generic :: write_array => write_array__float
    procedure, private :: append_array__float
    generic :: append_array => append_array__float
    procedure, private :: read_array__float
    generic :: read_array => read_array__float
    procedure, private :: view_array__float
    generic :: view_array => view_array__float
    procedure, private :: set_attribute__float
    generic :: set_attribute => set_attribute__float
    procedure, private :: get_attribute__float
    generic :: get_attribute => get_attribute__float
    procedure, private :: read_series__float
    generic :: read_series => read_series__float
    procedure, private :: write_tag__double
    generic :: write_tag => write_tag__double
    procedure, private :: read_tag__double
    generic :: read_tag => read_tag__double
    procedure, private :: view_tag__double
    generic :: view_tag => view_tag__double
    procedure, private :: view_tag__columns_double
    generic :: view_tag => view_tag__columns_double
    procedure, private :: write_history__double
    generic :: write_history => write_history__double
    procedure, private :: read_history__double
    generic :: read_history => read_history__double
    procedure, private :: view_history__double
    generic :: view_history => view_history__double
    procedure, private :: view_history__columns_double
    generic :: view_history => view_history__columns_double
    procedure, private :: write_ragged__double
    generic :: write_ragged => write_ragged__double
    procedure, private :: read_ragged__double
    generic :: read_ragged => read_ragged__double
    procedure, private :: put_array__double
    generic :: put_array => put_array__double
    procedure, private :: write_array__double
    generic :: write_array => write_array__double
    procedure, private :: append_array__double
    generic :: append_array => append_array__double
    procedure, private :: read_array__double
    generic :: read_array => read_array__double
    procedure, private :: view_array__double
    generic :: view_array => view_array__double
    procedure, private :: set_attribute__double
    generic :: set_attribute => set_attribute__double
    procedure, private :: get_attribute__double
    generic :: get_attribute => get_attribute__double
    procedure, private :: read_series__double
    generic :: read_series => read_series__double
    procedure, private :: write_tag__float_complex
    generic :: write_tag => write_tag__float_complex
    procedure, private :: read_tag__float_complex
    generic :: read_tag => read_tag__float_complex
    procedure, private :: view_tag__float_complex
    generic :: view_tag => view_tag__float_complex
    procedure, private :: view_tag__columns_float_complex
    generic :: view_tag => view_tag__columns_float_complex
    procedure, private :: write_history__float_complex
    generic :: write_history => write_history__float_complex
    procedure, private :: read_history__float_complex
    generic :: read_history => read_history__float_complex
    procedure, private :: view_history__float_complex
    generic :: view_history => view_history__float_complex
    procedure, private :: view_history__columns_float_complex
    generic :: view_history => view_history__columns_float_complex
    procedure, private :: write_ragged__float_complex
    generic :: write_ragged => write_ragged__float_complex
    procedure, private :: read_ragged__float_complex
    generic :: read_ragged => read_ragged__float_complex
    procedure, private :: put_array__float_complex
    generic :: put_array => put_array__float_complex
    procedure, private :: write_array__float_complex
    generic :: write_array => write_array__float_complex
    procedure, private :: append_array__float_complex
    generic :: append_array => append_array__float_complex
    procedure, private :: read_array__float_complex
    generic :: read_array => read_array__float_complex
    procedure, private :: view_array__float_complex
    generic :: view_array => view_array__float_complex
    procedure, private :: set_attribute__float_complex
    generic :: set_attribute => set_attribute__float_complex
    procedure, private :: get_attribute__float_complex
    generic :: get_attribute => get_attribute__float_complex
    procedure, private :: read_series__float_complex
    generic :: read_series => read_series__float_complex
    procedure, private :: write_tag__double_complex
    generic :: write_tag => write_tag__double_complex
    procedure, private :: read_tag__double_complex
    generic :: read_tag => read_tag__double_complex
    procedure, private :: view_tag__double_complex
    generic :: view_tag => view_tag__double_complex
    procedure, private :: view_tag__columns_double_complex
    generic :: view_tag => view_tag__columns_double_complex
    procedure, private :: write_history__double_complex
    generic :: write_history => write_history__double_complex
    procedure, private :: read_history__double_complex
    generic :: read_history => read_history__double_complex
    procedure, private :: view_history__double_complex
    generic :: view_history => view_history__double_complex
    procedure, private :: view_history__columns_double_complex
    generic :: view_history => view_history__columns_double_complex
    procedure, private :: write_ragged__double_complex
    generic :: write_ragged => write_ragged__double_complex
    procedure, private :: read_ragged__double_complex
    generic :: read_ragged => read_ragged__double_complex
    procedure, private :: put_array__double_complex
    generic :: put_array => put_array__double_complex
    procedure, private :: write_array__double_complex
    generic :: write_array => write_array__double_complex
    procedure, private :: append_array__double_complex
    generic :: append_array => append_array__double_complex
    procedure, private :: read_array__double_complex
    generic :: read_array => read_array__double_complex
    procedure, private :: view_array__double_complex
    generic :: view_array => view_array__double_complex
    procedure, private :: set_attribute__double_complex
    generic :: set_attribute => set_attribute__double_complex
    procedure, private :: get_attribute__double_complex
    generic :: get_attribute => get_attribute__double_complex
    procedure, private :: read_series__double_complex
    generic :: read_series => read_series__double_complex
    procedure, private :: write_tag__bool
    generic :: write_tag => write_tag__bool
    procedure, private :: read_tag__bool
    generic :: read_tag => read_tag__bool
    procedure, private :: view_tag__bool
    generic :: view_tag => view_tag__bool
    procedure, private :: view_tag__columns_bool
    generic :: view_tag => view_tag__columns_bool
    procedure, private :: write_history__bool
    generic :: write_history => write_history__bool
    procedure, private :: read_history__bool
    generic :: read_history => read_history__bool
    procedure, private :: view_history__bool
    generic :: view_history => view_history__bool
    procedure, private :: view_history__columns_bool
    generic :: view_history => view_history__columns_bool
    procedure, private :: write_ragged__bool
    generic :: write_ragged => write_ragged__bool
    procedure, private :: read_ragged__bool
    generic :: read_ragged => read_ragged__bool
    procedure, private :: put_array__bool
    generic :: put_array => put_array__bool
    procedure, private :: write_array__bool
    generic :: write_array => write_array__bool
    procedure, private :: append_array__bool
    generic :: append_array => append_array__bool
    procedure, private :: read_array__bool
    generic :: read_array => read_array__bool
    procedure, private :: view_array__bool
    generic :: view_array => view_array__bool
    procedure, private :: set_attribute__bool
    generic :: set_attribute => set_attribute__bool
    procedure, private :: get_attribute__bool
    generic :: get_attribute => get_attribute__bool
    procedure, private :: read_series__bool
    generic :: read_series => read_series__bool
