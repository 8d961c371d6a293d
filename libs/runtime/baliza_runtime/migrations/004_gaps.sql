SELECT create_case_table('gaps');
