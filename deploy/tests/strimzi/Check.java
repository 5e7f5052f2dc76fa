import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.introspect.Annotated;
import com.fasterxml.jackson.databind.introspect.JacksonAnnotationIntrospector;
import io.strimzi.api.kafka.model.topic.KafkaTopicSpec;
import io.strimzi.api.kafka.model.user.KafkaUserSpec;

/** Reads a JSON list of topics and users with Strimzi's own classes, and prints what is wrong with each, or "ok". */
public class Check {
    public static void main(String[] arguments) throws Exception {
        // Strimzi's classes collect unknown keys. Without that they are errors.
        ObjectMapper mapper = new ObjectMapper().setAnnotationIntrospector(new JacksonAnnotationIntrospector() {
            @Override
            public Boolean hasAnySetter(Annotated member) {
                return false;
            }
        });
        for (JsonNode resource : mapper.readTree(System.in)) {
            Class<?> type = resource.get("kind").asText().equals("KafkaTopic") ? KafkaTopicSpec.class : KafkaUserSpec.class;
            try {
                JsonNode read = mapper.valueToTree(mapper.treeToValue(resource.get("spec"), type));
                // An unknown name of an operation, say, is read as null.
                System.out.println(read.equals(resource.get("spec")) ? "ok" : "read as " + read);
            } catch (Exception error) {
                System.out.println(error.getMessage().lines().findFirst().orElse("failed"));
            }
        }
    }
}
