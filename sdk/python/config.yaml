project_name_override: meshprice-client
package_name_override: meshprice_client
literal_enums: true # right="put", as in JSON
use_path_prefixes_for_title_model_names: true
