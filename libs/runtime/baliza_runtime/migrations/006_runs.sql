SELECT create_case_table('runs');
