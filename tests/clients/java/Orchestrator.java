import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.openapitools.client.ApiClient;
import org.openapitools.client.ApiException;
import org.openapitools.client.api.*;
import org.openapitools.client.model.*;

/** Plays the orchestrator with the generated Java client. Its argument is the service's address. */
public class Orchestrator {
    static final long LARGE_SEED = 1766470000000L;
    static JobsApi jobs;

    static void check(boolean holds, String what) {
        if (!holds) throw new AssertionError("wrong: " + what);
    }

    static Job finished(Job submitted) throws ApiException {
        Job job = jobs.getJob(submitted.getId(), 60.0);
        check(job.getStatus() == Job.StatusEnum.SUCCEEDED, "the job's end");
        return job;
    }

    public static void main(String[] arguments) throws ApiException {
        ApiClient client = new ApiClient();
        client.updateBaseUri(arguments[0]);
        jobs = new JobsApi(client);
        var selections = new SelectionsApi(client);
        var deployments = new DeploymentsApi(client);
        var reference = new ReferenceApi(client);

        var core = Map.of("cpu", 1.0);
        var network = new Topology()
            .nodes(List.of(new Node().id("a"), new Node().id("b"), new Node().id("c")))
            .addServersItem(new Server().id("sa").node("a").resources(core))
            .addServersItem(new Server().id("sc").node("c").resources(core))
            .addLinksItem(new Link().id("ab").source("a").target("b").delayMs(1.000000001))
            .addLinksItem(new Link().id("bc").source("b").target("c").delayMs(2.0));
        String topology = new TopologiesApi(client).createTopology(network, null).getId();

        var options = new SolverOptions().objectives(List.of("latency", "hops")).maxEvaluations(50L).seed(LARGE_SEED);
        var chain = List.of(new ChainStep("fw"), new ChainStep(new Step().vnf("fw").name("edge")));
        var plan = new JobRequest()
            .topologyId(topology)
            .addVnfsItem(new Vnf().id("fw").resources(core))
            .addRequestsItem(new Request().id("r").source("a").target("b").bandwidthMbps(10.0).chain(chain))
            .putLimitsItem("instances", new Ceiling().max(1.0))
            .solver(options);
        Job job = finished(jobs.submitJob(plan, null));

        selections.createSelection(job.getId(), null, null);
        selections.rankFront(job.getId(), new Preferences().weights(new Weights("entropy")));
        var weights = new WeightsByName().latency(3.0).putAdditionalProperty("hops", 1.0);
        var choice = selections.createSelection(job.getId(), null, new Preferences().weights(new Weights(weights)));
        check(choice.getWeights().get("latency") == 3 * choice.getWeights().get("hops"), "the weights");
        Route route = choice.getSolution().getPlacement().getPlacement().getRoutes().get(0);
        check(route.getNodes().equals(List.of("a", "b")) && route.getDelayMs() == 1.000000001, "the route");

        var first = deployments.createDeployment(new DeploymentRequest().selectionId(choice.getId()), null);
        var down = new Unavailable().addServersItem("sa");
        var replan = new JobRequest().replaces(first.getId()).unavailable(down).solver(options);
        var second = deployments.createDeployment(new DeploymentRequest().plan(replan), null);
        check(second.getChanges().getSwitch().get(0).getNodes().equals(List.of("a", "b", "c", "b")), "the new route");
        var problem = jobs.getProblem(second.getJobId()).getChainsProblem();
        check(problem.getLimits().get("instances").getMax() == 1, "the inherited limit");
        check(problem.getRequests().get(0).getChain().get(1).getStep().getName().equals("edge"), "the step");
        var manifest = deployments.exportDeployment(second.getId(), "kubernetes", null, null, null, null).getKubernetesExport().getManifest();
        check(((List<?>) manifest.get("items")).size() == 1, "the export");

        var traffic = new Traffic().topologyId(topology).requests(new RequestCount("all_to_all"));
        check(new RequestSetsApi(client).generateRequestSet(traffic, null).getRequests().size() == 6, "the traffic");

        var fabric = reference.getExample("fat-tree").getDatacenterJobRequest();
        Job replicas = finished(jobs.submitDatacenterJob(fabric.solver(new DatacenterOptions().maxEvaluations(50L)), null));
        var placed = selections.createSelection(replicas.getId(), null, null).getSolution().getPlacement();
        check(!placed.getDatacenterPlacement().getReplicas().isEmpty(), "the replicas");
        var work = reference.getExample("schedule-small").getScheduleJobRequest();
        Job schedule = finished(jobs.submitScheduleJob(work.solver(new ScheduleOptions().maxEvaluations(50L)), null));
        check(!reference.getExample("5g-core").getJobRequest().getNetworkServices().isEmpty(), "the services");

        var solvers = new HashMap<String, AnySolverOptions>();
        for (Job each : jobs.listJobs(null, null, null, null).getItems()) solvers.put(each.getId(), each.getSolver());
        check(solvers.get(job.getId()).getSolverOptions().getSeed() == LARGE_SEED, "the seed");
        check(solvers.get(replicas.getId()).getDatacenterOptions().getModel() != null, "the data centre's options");
        check(solvers.get(schedule.getId()).getScheduleOptions().getMaxEvaluations() == 50, "the schedule's options");
        System.out.println("played");
    }
}
